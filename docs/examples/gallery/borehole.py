import matplotlib.pyplot as plt
import numpy as np

import framekit as fk


def flow(radius, reach, upper_T, upper_head, lower_T, lower_head, length, conductivity):
    soil = np.log(reach / radius) * (1 + upper_T / lower_T)
    well = 2 * length * upper_T / (radius**2 * conductivity)
    return 2 * np.pi * upper_T * (upper_head - lower_head) / (soil + well)


ranges = {
    "radius": (0.05, 0.15),
    "reach": (100, 50_000),
    "upper_T": (63_070, 115_600),
    "upper_head": (990, 1110),
    "lower_T": (63.1, 116),
    "lower_head": (700, 820),
    "length": (1120, 1680),
    "conductivity": (9855, 12_045),
}
F = fk.fit(flow, ranges, tol=1e-5, max_evaluations=3000)
mean = F.integral() / F.domain.measure

by_radius = F  # the mean over all the other parameters
for name, (low, high) in list(ranges.items())[1:]:
    by_radius = by_radius.integral(axis=name) / (high - low)
explained = (by_radius - mean).norm() ** 2 / by_radius.domain.measure
share = explained / ((F - mean).norm() ** 2 / F.domain.measure)
print(f"mean flow {mean:.2f}; the radius alone explains {share:.1%} of the variance")

_, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
F.plot(ax=ax).set_ylabel("flow")
plt.savefig("borehole.png")
