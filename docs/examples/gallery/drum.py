import matplotlib.pyplot as plt

from framekit_equations import Dirichlet, eigs

rim = [(-1, -1), (1, -1), (1, -3), (3, -1), (3, 1), (-1, 1), (-1, 3), (-3, 1)]
values, modes = eigs("-lap(u)", f"polygon({rim})", Dirichlet(0), k=3, tol=1e-4)
print("eigenvalues", *(f"{value:.3f}" for value in values))

_, panels = plt.subplots(1, 3, figsize=(9, 2.7), layout="constrained")
for value, mode, ax in zip(values, modes, panels, strict=True):
    mode.plot(ax=ax, cmap="coolwarm", vmin=-0.7, vmax=0.7).set_title(f"λ = {value:.3f}")
plt.savefig("drum.png")
