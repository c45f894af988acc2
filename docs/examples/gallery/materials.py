import matplotlib.pyplot as plt

from framekit_equations import Dirichlet, Neumann, solve

conductivity = "where(hypot(x - 0.5, y - 0.5) < 0.25, 50, 1)"
conditions = [Dirichlet(1, where="x == 0"), Dirichlet(0, where="x == 1"), Neumann(0)]
block = [(0, 1), (0, 1)]
temperature = solve("div(k*grad(u))", 0, block, conditions, tol=1e-6, given={"k": conductivity})
heat_flow = temperature.flux("x == 0")
print(f"the fibre raises the heat flow by a factor of {heat_flow:.4f}")

_, ax = plt.subplots(figsize=(4.4, 3.4), layout="constrained")
temperature.plot(ax=ax, cmap="inferno")
temperature.plot("contours", ax=ax, levels=19, colors="w", linewidths=0.5).set_title("temperature")
plt.savefig("materials.png")
