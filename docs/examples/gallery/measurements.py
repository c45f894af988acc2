import matplotlib.pyplot as plt
import numpy as np

import framekit as fk

rng = np.random.default_rng(1)
hours = np.sort(rng.uniform(0, 24, 90))
dose = 8 * hours * np.exp(-hours / 3) + 4 * (hours > 15)  # made up, with a second dose at 15
F = fk.fit_data(hours, dose + 0.3 * rng.standard_normal(90))

when, peak = F.maximum()
print(f"peak {peak:.1f} ± {F.std(when):.1f}, jump at {F.breaks[0]:.0f} hours")

_, ax = plt.subplots(figsize=(6, 3), layout="constrained")
F.plot(ax=ax).set(xlabel="hours", ylabel="concentration")
plt.savefig("measurements.png")
