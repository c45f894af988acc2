"""Redraws the figures of docs/paper.md and rewrites its table: python docs/examples/paper"""

import re
from pathlib import Path

from experiments import EXPERIMENTS
from matplotlib.figure import Figure

DOCS = Path(__file__).parents[2]

lines = ["| Experiment | Quantity | Paper | framekit |", "|---|---|---|---|"]
for experiment, height in EXPERIMENTS.items():
    figure = Figure(figsize=(10, height), layout="constrained")
    for row in experiment(figure):
        lines.append("| " + " | ".join(map(str, (experiment.__doc__, *row))) + " |")
        print(lines[-1], flush=True)
    figure.savefig(DOCS / "figures" / f"{experiment.__name__}.png", dpi=80)

page = DOCS / "paper.md"
table = "\n".join(lines) + "\n"
page.write_text(
    re.sub(r"(?m)^\| Experiment .*\n(\|.*\n)+", lambda _: table, page.read_text("utf-8")), "utf-8"
)
