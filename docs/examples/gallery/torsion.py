import matplotlib.pyplot as plt

from framekit_equations import D, Dirichlet, solve

section = "box((0, 2), (0, 2)) - box((1, 2), (1, 2))"
stress_function = solve(D(2, 0) + D(0, 2), -2, section, Dirichlet(0), tol=1e-8)
print(f"torsion constant {2 * stress_function.integral():.7f}")

_, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
stress_function.plot(ax=left).set_title("Prandtl's stress function")
shear = stress_function.derivative(axis=1)
shear.plot(ax=right, cmap="RdBu_r", vmin=-1.5, vmax=1.5).set_title("shear stress along x")
plt.savefig("torsion.png")
