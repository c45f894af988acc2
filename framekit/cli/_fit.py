"""`framekit fit`."""

import ast
import os
import re
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from framekit import (
    Approximation,
    ConvergenceError,
    FramekitError,
    InputError,
    create,
    fit,
    fit_data,
)
from framekit._base.errors import suggestion
from framekit._expressions.expression import MAX_LENGTH
from framekit._expressions.syntax import syntax_tree
from framekit._registry.plugins import registry
from framekit._result.approximation import operations
from framekit.cli._function import NamedFunction, describe_exception
from framekit.cli._output import print_result, progress_display, say, stdout_to_stderr

_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".npy")
_OUTLINES = (*_TABLES, ".json", ".geojson")


def _option(text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


def fit_command(
    context: typer.Context,
    target: Annotated[
        list[str] | None,
        typer.Argument(metavar="[EXPRESSION | FILE]", help="A formula, or a table."),
    ] = None,
    domain: Annotated[
        str | None, _option('As "[-1, 1]" or "disk(radius=2)", or an outline\'s file.', "SPEC")
    ] = None,
    function: Annotated[str | None, _option("A Python function to fit.", "FILE.py:NAME")] = None,
    tol: Annotated[float | None, _option("Relative tolerance; default 1e-10.", "T")] = None,
    atol: Annotated[float | None, _option("Absolute tolerance; default 0.", "T")] = None,
    size: Annotated[int | None, _option("Solve once at this size.", "N")] = None,
    max_size: Annotated[int | None, _option("Give up at this size.", "N")] = None,
    dictionary: Annotated[str | None, _option('As "fourier(box=(-2, 2))".', "SPEC")] = None,
    sampler: Annotated[str | None, _option("See `framekit list sampler`.", "SPEC")] = None,
    solver: Annotated[str | None, _option('As "az(threshold=1e-12)".', "SPEC")] = None,
    strategy: Annotated[str | None, _option("See `framekit list strategy`.", "SPEC")] = None,
    criterion: Annotated[str | None, _option("See `framekit list criterion`.", "SPEC")] = None,
    seed: Annotated[int | None, _option("Seed of all randomness; default 0.", "N")] = None,
    workers: Annotated[int | None, _option("Processes that call the function.", "N")] = None,
    x: Annotated[
        str | None, _option("Coordinate columns, by name or from 1.", "COLS", "--x")
    ] = None,
    y: Annotated[str | None, _option("Value columns; default the last.", "COLS", "--y")] = None,
    out: Annotated[Path | None, _option("Save the fit, for `framekit eval`.", "FIT.json")] = None,
    plot: Annotated[Path | None, _option("Save a picture of the fit.", "FIT.png")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
    breaks: Annotated[
        list[str] | None, _option('Known kinks or jumps, as "0.3, pi/2".', "LIST")
    ] = None,
    norm: Annotated[str | None, _option("Of the error: l2, max or relative.", "NAME")] = None,
    max_evaluations: Annotated[int | None, _option("Call f at most this often.", "N")] = None,
    log: Annotated[
        str | None, _option("Data in logarithms: x, y, xy or none.", "AXES", "--log")
    ] = None,
    smoothing: Annotated[float | None, _option("0 passes through the data.", "0")] = None,
    sigma: Annotated[str | None, _option("Uncertainty columns, or none.", "COLS")] = None,
    sheet: Annotated[str | None, _option("The workbook's sheet.", "NAME")] = None,
    matrix: Annotated[
        bool, typer.Option("--matrix", help="The table is a grid of values.")
    ] = False,
    drop_outside: Annotated[
        bool, typer.Option("--drop-outside", help="Skip rows outside the domain.")
    ] = False,
    lines: Annotated[str | None, _option("The lines that hold the table.", "FIRST:LAST")] = None,
    constraint: Annotated[
        list[str] | None,
        _option("increasing, decreasing, convex, concave or positive; or several.", "LIST"),
    ] = None,
) -> None:
    """Fit an expression, a Python function or a table of data.

    \b
    framekit fit "exp(cos(8*pi*x))" --domain "[-1, 1]"
    framekit fit "exp(x + y)" --domain "disk(radius=1) - disk(radius=0.3)"
    framekit fit "exp(x1*x2 - x5)" --domain "[(0, 1)] * 5"
    framekit fit --function model.py:f --domain "[0, 1]" --out fit.json
    framekit fit data.csv --x time --y voltage --plot fit.png
    """
    source = _single(target or [], function, context)
    is_table = function is None and (os.path.isfile(source) or source.lower().endswith(_TABLES))
    shared = _given(domain=domain, tol=tol, size=size, max_size=max_size, dictionary=dictionary)
    own = _given(atol=atol, sampler=sampler, solver=solver, strategy=strategy, criterion=criterion)
    own |= _given(seed=seed, workers=workers, breaks=breaks and _listed(breaks), norm=norm)
    own |= _given(max_evaluations=max_evaluations)
    reading = _given(
        x=x, y=y, sigma=sigma, sheet=sheet, matrix=matrix or None, lines=line_range(lines)
    )
    of_data = _given(log=log, smoothing=smoothing, constraint=constraint and _words(constraint))
    if log and log.lower() in ("none", "false"):
        of_data["log"] = False
    if domain is not None and (os.path.isfile(domain) or domain.lower().endswith(_OUTLINES)):
        shared["domain"] = create("domain", Path(domain))
    of_tables = reading | of_data | _given(drop_outside=drop_outside or None)
    if misplaced := own if is_table else of_tables:
        flag = next(iter(misplaced)).replace("_", "-")
        meant_for = "a function" if is_table else "a data file"
        raise InputError(f"--{flag} applies only to {meant_for}; leave it out")
    _check_outputs(source if is_table else (function or "").rpartition(":")[0], out, plot)

    description: dict[str, Any] = {}
    failure = ""
    try:
        with stdout_to_stderr(), progress_display() as progress:
            if is_table:
                if drop_outside and domain is not None:
                    reading["within"] = create("domain", shared["domain"])
                points, values, weights, description = _read(Path(source), reading)
                result = fit_data(points, values, weights=weights, **shared, **of_data)
            else:
                result = _fit_function(source, function is not None, shared | own, progress)
    except ConvergenceError as error:
        result, failure = error.best, str(error)
    if tol is not None and not failure and not result.report.converged:
        failure = f"at size {result.size}, {result.report.message}"

    try:
        _write_outputs(result, out, plot)
    finally:
        print_result(result, description, as_json)
    if failure:
        say(f"not converged: {failure}")
    if failure or (size is None and not result.report.converged):
        raise typer.Exit(1)


def line_range(text: str | None) -> range | None:
    if text is None:
        return None
    if ends := re.fullmatch(r"(\d{0,18}):(\d{0,18})", text.replace(" ", "")):
        wanted = range(int(ends[1] or 1), int(ends[2]) + 1 if ends[2] else sys.maxsize)
        if wanted and wanted.start:
            return wanted
    raise InputError(f"--lines takes FIRST:LAST, counted from 1, as in 12:340 or 12:, not {text!r}")


def _read(path: Path, options: dict[str, Any]) -> tuple[Any, Any, Any, dict[str, Any]]:
    """A plugin that stands in for `tables` may offer just the plainer of its two readers."""
    if "read_table" in registry().entries["operation"] or set(options) - {"x", "y"}:
        return operations["read_table"](path, **options)
    points, values, source = operations["read_data"](path, options.get("x"), options.get("y"))
    return points, values, None, source


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _words(texts: list[str]) -> list[str]:
    return ",".join(texts).replace(",", " ").split() or texts


def _listed(texts: list[str]) -> list[str]:
    """The formulas in lists such as "[0.3, pi/2]", whose brackets may be left out."""
    trees = [syntax_tree(text.replace("^", "**"), "list of breaks", MAX_LENGTH) for text in texts]
    items = [item for tree in trees for item in getattr(tree, "elts", [tree])]
    return [
        str(item.value) if isinstance(item, ast.Constant) else ast.unparse(item) for item in items
    ]


def _single(words: list[str], function: str | None, context: typer.Context) -> str:
    valid = [name for each in context.command.params for name in each.opts if name[:2] == "--"]
    for word in words:
        if word.startswith("--"):
            hint = suggestion(word, valid)
            listing = "" if hint.startswith("choose") else f" The options are {', '.join(valid)}"
            raise InputError(f"no such option {word}; {hint}{listing}")
    sources = words if function is None else [function, *words]
    if len(sources) != 1:
        raise InputError("give one expression in quotes, one data file, or --function FILE.py:NAME")
    return sources[0]


def _fit_function(
    source: str, is_code: bool, options: dict[str, Any], progress: Any
) -> Approximation:
    if "domain" not in options:
        raise InputError('there is no such file, and a function needs a domain: --domain "[-1, 1]"')
    pool: AbstractContextManager[Any] = nullcontext()
    if (workers := options.pop("workers", None)) is not None:
        from framekit.cli._workers import Workers  # multiprocessing is slow to import

        pool = Workers(workers)
    with pool as executor:
        try:
            f = NamedFunction(source) if is_code else source
            return fit(f, **options, executor=executor, progress=progress)
        except (FramekitError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            if not is_code:
                raise
            raise InputError(f"{source} raised {describe_exception(error)}") from None


def _check_outputs(source: str, out: Path | None, plot: Path | None) -> None:
    """Before the fit, which may be long."""
    for path in filter(None, (out, plot)):
        real = os.path.realpath(path)
        if os.path.isdir(real) or os.path.islink(real) or not os.path.isdir(os.path.dirname(real)):
            raise InputError(f"cannot write {path}: give a file name in a folder that exists")
        if os.path.exists(source) and os.path.exists(path) and path.samefile(source):
            raise InputError(f"{path} is the input; choose another name for the output")
    if plot and out and os.path.realpath(plot) == os.path.realpath(out):
        raise InputError("--out and --plot name the same file; give each its own")
    if plot:
        operations["save_overview"](None, plot)


def _write_outputs(result: Approximation, out: Path | None, plot: Path | None) -> None:
    if out:
        result.save(out)
    if plot:
        try:
            operations["save_overview"](result, plot)
        except OSError as error:
            raise InputError(f"cannot write {plot}: {error.strerror}") from None
