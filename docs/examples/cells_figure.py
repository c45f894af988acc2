import matplotlib.pyplot as plt

import framekit as fk

F = fk.fit("exp(-1000*((x - 0.2)^2 + y^2)) + abs(x - y^3)", "disk", tol=1e-8)

_, ax = plt.subplots(figsize=(5, 4), layout="constrained")
F.plot("pieces", ax=ax)
plt.savefig("cells.png")
