"""The commands, as typer sees them."""

import os
import re
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from framekit import InputError, Report, load
from framekit._expressions.expression import Expression
from framekit._registry.plugins import KINDS
from framekit._result.approximation import operations
from framekit.cli._fit import fit_command, line_range
from framekit.cli._output import emit, print_components, say

app = typer.Typer(
    help="Short spectral expansions of functions and data, on domains of any shape.\n\n"
    'Try:  framekit fit "exp(x)" --domain "[-1, 1]"\n\n'
    "Exit status: 0 done, 1 not converged, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
# An expression or a coordinate may start with a minus sign.
_SIGNED = {"ignore_unknown_options": True}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_LIKE_A_DATE = re.compile(
    rf"^\d{{4}}[-/](?:0\d|1[012])$|^\d\d/\d{{4}}$|^\d+([-/.])\d\d?\1\d|{_MONTH}", re.IGNORECASE
)
_DATE_WITH_COMMA = re.compile(
    rf"(?:\w+, )?[^,]*{_MONTH}[^,]*(?:(?<!\d{{4}}), ?\d{{4}}[^,]*)?", re.IGNORECASE
)
app.command("fit", context_settings=_SIGNED, no_args_is_help=True)(fit_command)


@app.command("list")
def list_command(
    kind: Annotated[str | None, typer.Argument(help=f"One of {', '.join(KINDS)}.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List the installed components."""
    print_components(kind, as_json)


@app.command("eval", context_settings=_SIGNED, no_args_is_help=True)
def eval_command(
    file: Annotated[Path, typer.Argument(help="A fit saved with --out.")],
    coordinates: Annotated[
        list[str] | None, typer.Argument(help="One or more points: 0.25, or 0.1 0.2 in 2-D.")
    ] = None,
    points: Annotated[Path | None, typer.Option(help="A table with a point in each row.")] = None,
    x: Annotated[
        str | None, typer.Option("--x", metavar="COL[,COL...]", help="The table's coordinates.")
    ] = None,
    outside: Annotated[
        str, typer.Option(help="Outside the domain: raise, nan or extend.")
    ] = "raise",
    sheet: Annotated[str | None, typer.Option(help="The workbook's sheet.")] = None,
    std: Annotated[
        bool, typer.Option("--std", help="Add the standard error of a fit to data.")
    ] = False,
    lines: Annotated[
        str | None, typer.Option(metavar="FIRST:LAST", help="The lines that hold the table.")
    ] = None,
) -> None:
    """Evaluate a saved fit, and print a value for each point."""
    approximation = load(file)
    dimension, dates = approximation.domain.dimension, approximation.report.dates
    if (points is None) == (not coordinates):
        raise InputError("give either coordinates or --points FILE")
    if points is None and lines is not None:
        raise InputError("--lines applies only to --points FILE; leave it out")
    if points is not None:
        names, wanted = approximation.report.names[:-1], line_range(lines)
        known = {"names": names, "dates": dates, "sheet": sheet, "lines": wanted}
        table = operations["read_points"](
            points, x, dimension, **{k: v for k, v in known.items() if v}
        )
    else:
        table = _typed_points(coordinates or [], dimension, dates)
    _warn_unless_converged(approximation.report)
    # Every row gets its line, so that the values stay beside their points.
    complete = ~np.isnan(table).any(axis=1)
    if not complete.all():
        say(f"warning: {(~complete).sum()} row(s) with a missing coordinate give nan")
    found = approximation(*table[complete].T, outside=outside)  # type: ignore[arg-type]
    if std:
        found = np.column_stack([found, approximation.std(*table[complete].T, outside="nan")])
    values = np.full((len(table), *found.shape[1:]), np.nan, found.dtype)
    values[complete] = found
    rows = values.reshape(len(table), -1).tolist()
    emit("\n".join(" ".join(repr(value).strip("()") for value in row) for row in rows))


@app.command("export", no_args_is_help=True)
def export_command(
    file: Annotated[Path, typer.Argument(help="A fit saved with --out.")],
    out: Annotated[Path, typer.Option(metavar="FILE.c", help="The C99 file to write.")],
    name: Annotated[str, typer.Option(help="The C function's name.")] = "f",
) -> None:
    """Write a saved fit as a C function that needs only libm."""
    approximation = load(file)
    if os.path.exists(out) and out.samefile(file):
        raise InputError(f"{out} is the input; choose another name for the output")
    _warn_unless_converged(approximation.report)
    approximation.export(out, name)


def _warn_unless_converged(report: Report) -> None:
    if not report.converged:
        say(f"warning: this fit did not converge: {report.message}")


def _typed_points(words: list[str], dimension: int, dates: tuple[int, ...]) -> Any:
    if unknown := [word for word in words if word.startswith("--")]:
        raise InputError(
            f"no such option {unknown[0]}; the options are --points, --x, --outside, --sheet, "
            "--lines, --std"
        )
    # The comma of "Jan 17, 2024" parts no coordinates.
    groups = [[word] if _DATE_WITH_COMMA.fullmatch(word) else word.split(",") for word in words]
    if sum(map(len, groups)) % dimension or any(len(g) not in (1, dimension) for g in groups):
        raise InputError(
            f"the fit is {dimension}-D, so a point is {dimension} number(s), such as 0.5"
        )

    def number(place: int, text: str) -> Any:
        # For a coordinate that takes dates, 2024-01 is no difference.
        if place % dimension in dates and _LIKE_A_DATE.search(text):
            return operations["in_days"](text)
        if re.match(r"\d{4}-\d\d-\d", text):
            raise InputError(f"{text} looks like a date, but this coordinate takes none")
        return Expression(text, ())()

    texts = [text for group in groups for text in group]
    return np.reshape(list(map(number, range(len(texts)), texts)), (-1, dimension))


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        from importlib.metadata import version as installed

        emit(installed("framekit-approx"))
        raise typer.Exit
