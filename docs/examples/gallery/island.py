import matplotlib.pyplot as plt
import numpy as np

import framekit as fk

coast = [(0, 3), (2, 0), (6, 1), (11, 0), (13, 4), (9, 4.5), (10, 8), (6, 7), (2, 8), (3, 5)]
island = fk.create("domain", f"polygon({coast}) - disk((6, 4), 1)")  # or polygon("map.geojson")

rng = np.random.default_rng(0)
x, y = island.random_points(150, rng).T
rain = 60 + 40 * np.exp(-((x - 3) ** 2 + (y - 2) ** 2) / 6) - 2 * x + 2 * rng.standard_normal(150)
F = fk.fit_data(np.column_stack([x, y]), rain, island)
print(f"mean rainfall {F.integral() / island.measure:.0f}, noise {F.report.noise:.0f}")

_, ax = plt.subplots(figsize=(6, 3.4), layout="constrained")
F.plot(ax=ax, cmap="YlGnBu").set_title("rainfall from 150 gauges")
plt.savefig("island.png")
