import matplotlib.pyplot as plt
import numpy as np

import framekit as fk

density = fk.fit("exp(-abs(x - 1)) + 2*exp(-8*(x - 4)^2)", (0, 7))
density = density / density.integral()
quantile = density.antiderivative().inverse()
print(f"median {quantile(0.5):.6f}")

draws = quantile(np.random.default_rng(0).random(50_000))
_, (left, right) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
left.hist(draws, 70, density=True, color="0.8")
density.plot(ax=left).set_title("density, and 50,000 draws")
quantile.plot(ax=right).set(title="quantile function", xlabel="probability")
plt.savefig("quantiles.png")
