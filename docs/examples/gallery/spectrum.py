import matplotlib.pyplot as plt
import numpy as np

import framekit as fk

planck = fk.fit("x^3/expm1(x)", (0, np.inf))
peak, _ = planck.maximum()
print(f"integral over π⁴/15: {planck.integral() / (np.pi**4 / 15):.9f}, peak at {peak:.6f}")

_, ax = plt.subplots(figsize=(6, 3), layout="constrained")
planck.plot(ax=ax).set(xlabel="hν/kT", ylabel="energy density")
plt.savefig("spectrum.png")
