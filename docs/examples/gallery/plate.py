import matplotlib.pyplot as plt

from framekit_equations import D, Dirichlet, Neumann, solve

plate = "box((0, 3), (0, 1.5)) - disk((0.9, 0.8), 0.3) - disk((2.1, 0.6), 0.2)"
conditions = [
    Dirichlet(100, where="hypot(x - 0.9, y - 0.8) < 0.31"),
    Dirichlet(20, where="(y == 0) & (x > 2)"),
    Neumann(0),  # everywhere else
]
temperature = solve(D(2, 0) + D(0, 2), 0, plate, conditions, tol=1e-8)
print(f"at the far corner {temperature(3, 1.5):.4f}")
heat_in = temperature.flux("hypot(x - 0.9, y - 0.8) == 0.3")
heat_out = -temperature.flux("(y == 0) & (x > 2)")
print(f"heat flow from the pipe {heat_in:.4f}, through the cooled edge {heat_out:.4f}")

_, ax = plt.subplots(figsize=(6.5, 3), layout="constrained")
temperature.plot(ax=ax, cmap="inferno").set_title("temperature")
plt.savefig("plate.png")
