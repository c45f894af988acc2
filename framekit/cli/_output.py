"""What the command prints: results to stdout, everything else to stderr."""

import ctypes
import errno
import json
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from framekit import Approximation, Attempt, InputError
from framekit._base.errors import suggestion
from framekit._interfaces.dictionary import Piecewise
from framekit._registry.component import supports
from framekit._registry.plugins import KINDS, registry

_WIDTH = 80  # characters of a spec that the summary shows


def say(message: str) -> None:
    emit(_printable(message), sys.stderr)


def emit(text: str, stream: TextIO | None = None) -> None:
    """A reader that has left, as `head` does, is no failure."""
    if stream := stream or sys.stdout:
        try:
            print(text, file=stream, flush=True)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' word for it
                raise InputError(f"cannot print the result: {error.strerror}") from None


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """The user's function may print, also from C or a subprocess, and stdout is for the result."""
    with ExitStack() as stack:
        with suppress(OSError):  # there may be no stdout at all
            stack.callback(os.close, saved := os.dup(1))
            stack.callback(os.dup2, saved, 1)
            os.dup2(2, 1)
        stack.callback(_flush)
        stack.enter_context(redirect_stdout(sys.stderr))
        yield


def _flush() -> None:
    with suppress(AttributeError, OSError, TypeError):
        sys.__stdout__.flush()  # type: ignore[union-attr]
        ctypes.CDLL(None).fflush(None)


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
        emit(json.dumps(rows, indent=1))
        return
    for row in rows:
        emit("{kind:<11} {name:<13} {plugin:<10} {summary}".format(**row))


def print_result(approximation: Approximation, source: dict[str, Any], as_json: bool) -> None:
    report, dictionary = approximation.report, approximation.dictionary
    found = dictionary.summary() if supports(dictionary, Piecewise) else ""
    if as_json:
        data = {name: each for name, each in (("data", source), ("found", found)) if each}
        emit(json.dumps({"size": approximation.size, **report.as_dict(), **data}, indent=1))
        return
    measured = {"l2": "relative", "max": "relative to max |f|", "relative": "relative, pointwise"}
    how = "held out" if source else "estimated"
    is_long = found or source or len(report.dictionary) > 4 * _WIDTH
    lines = {
        "converged": "yes" if report.converged else "no",
        "size": approximation.size,
        "error": f"{report.error:.2e} ({measured[report.norm]}, {how})",
        "residual": f"{report.residual:.2e} (relative)",
        "noise": "" if math.isnan(report.noise) else f"{report.noise:.3g} (standard deviation)",
        "data": source and _describe(source),
        "lines": "lines" in source and "{} to {}".format(*source["lines"]),
        "samples": not source and f"{report.samples} ({report.evaluations} evaluations in all)",
        "domain": _shortened(str(approximation.domain)),
        "dictionary": _shortened(report.dictionary) if is_long else report.dictionary,
        "found": "" if report.log else found,
        "axes": report.log and " and ".join(f"log {axis}" for axis in report.log),
        "dates": report.dates and "counted in days from 1970-01-01",
        "note": report.converged and report.message,
        "method": ", ".join(
            filter(None, [report.sampler, report.solver, report.strategy, report.criterion])
        ),
    }
    for name, text in lines.items():
        if text:
            emit(_printable(f"{name:<11} {text}"))


def _shortened(spec: str) -> str:
    return spec if len(spec) <= _WIDTH else spec[: _WIDTH - 3] + "..."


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
    with Progress(
        *columns,
        console=Console(stderr=True, markup=False, emoji=False, highlight=False),
        transient=True,
    ) as display:
        task = display.add_task("fitting", total=None)
        yield lambda attempt: display.update(
            task, description=f"fitting: size {attempt.size}, residual {attempt.residual:.1e}"
        )
