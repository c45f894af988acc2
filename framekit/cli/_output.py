"""What the command prints: results to stdout, everything else to stderr."""

import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from framekit import Approximation, Attempt, InputError
from framekit._base.errors import suggestion
from framekit._interfaces.dictionary import Piecewise
from framekit._registry.component import supports
from framekit._registry.plugins import KINDS, registry


def say(message: str) -> None:
    print(_printable(message), file=sys.stderr)


def print_components(kind: str | None, as_json: bool) -> None:
    if kind is not None and kind not in KINDS:
        raise InputError(f"unknown kind {kind!r}; {suggestion(kind, KINDS)}")
    rows = [
        {
            "kind": each,
            "name": name,
            "plugin": plugin,
            "summary": (component.__doc__ or "").strip().partition("\n")[0],
        }
        for each in ([kind] if kind else KINDS)
        for name, (component, plugin) in registry().entries[each].items()
    ]
    if as_json:
        print(json.dumps(rows, indent=1))
        return
    for row in rows:
        print("{kind:<11} {name:<13} {plugin:<10} {summary}".format(**row))


def print_result(approximation: Approximation, source: dict[str, Any], as_json: bool) -> None:
    report, dictionary = approximation.report, approximation.dictionary
    found = dictionary.summary() if supports(dictionary, Piecewise) else ""
    if as_json:
        data = {name: each for name, each in (("data", source), ("found", found)) if each}
        print(json.dumps({"size": approximation.size, **report.as_dict(), **data}, indent=1))
        return
    measured = {"l2": "relative", "max": "relative to max |f|", "relative": "relative, pointwise"}
    how = "held out" if source else "estimated"
    lines = {
        "converged": "yes" if report.converged else "no",
        "size": approximation.size,
        "error": f"{report.error:.2e} ({measured[report.norm]}, {how})",
        "residual": f"{report.residual:.2e} (relative)",
        "noise": "" if math.isnan(report.noise) else f"{report.noise:.3g} (standard deviation)",
        "data": source and _describe(source),
        "samples": not source and f"{report.samples} ({report.evaluations} evaluations in all)",
        "domain": _shortened(str(approximation.domain)),
        "dictionary": _shortened(report.dictionary) if found or source else report.dictionary,
        "found": "" if report.log else found,
        "axes": report.log and " and ".join(f"log {axis}" for axis in report.log),
        "dates": report.dates and "counted in days from 1970-01-01",
        "note": report.converged and report.message,
        "method": ", ".join([report.sampler, report.solver, report.strategy, report.criterion]),
    }
    for name, text in lines.items():
        if text:
            print(_printable(f"{name:<11} {text}"))


def _shortened(spec: str) -> str:
    return spec if len(spec) <= 80 else spec[:77] + "..."


def _describe(source: dict[str, Any]) -> str:
    skipped = f" ({source['skipped']} skipped)" if source["skipped"] else ""
    sheet = f" of sheet {source['sheet']}" if "sheet" in source else ""
    columns = f"x: {', '.join(source['x'])}; y: {source['y']}"
    sigma = f"; weighted by {source['sigma']}" if "sigma" in source else ""
    return f"{source['rows']} rows{skipped}{sheet}; {columns}{sigma}"


def _printable(text: str) -> str:
    """One line, in which a file's text cannot steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


@contextmanager
def progress_display() -> Iterator[Callable[[Attempt], None] | None]:
    """A spinner with the latest size and residual, on a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    columns = SpinnerColumn(), "{task.description}", TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task("fitting", total=None)
        yield lambda attempt: display.update(
            task, description=f"fitting: size {attempt.size}, residual {attempt.residual:.1e}"
        )
