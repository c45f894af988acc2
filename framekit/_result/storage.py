"""The JSON file that holds an approximation. docs/file-format.md describes it."""

import json
import math
import os
import secrets
import shutil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from attrs import fields

from framekit._base.arrays import Array, reserve
from framekit._base.errors import InputError, excerpt
from framekit._interfaces.dictionary import Dictionary
from framekit._interfaces.domain import Domain
from framekit._interfaces.problem import NORMS
from framekit._registry.component import spec_of
from framekit._registry.spec import parse
from framekit._result.report import OF_DATA, Attempt, Report

VERSION = 2


class Contents(NamedTuple):
    dictionary: Dictionary
    coefficients: Array
    domain: Domain
    report: Report
    samples: None
    band: tuple[Array, ...]


def write(contents: Contents | list[Contents], path: str | os.PathLike[str]) -> None:
    """A list is a fit with several values."""
    check_path(path)
    if isinstance(contents, Contents):
        document = _document(contents)
    else:
        document = {"format": "framekit", "version": VERSION, "values": [*map(_document, contents)]}
    write_text(path, json.dumps(document, indent=1, allow_nan=False))


def _document(contents: Contents) -> dict[str, Any]:
    coefficients = contents.coefficients
    if not np.isfinite(coefficients).all():
        raise InputError("cannot save coefficients that are not finite; scale the function down")
    parts = {"real": coefficients.real.tolist()}
    if np.iscomplexobj(coefficients):
        parts["imag"] = coefficients.imag.tolist()
    document = {
        "format": "framekit",
        "version": VERSION,
        "domain": spec_of(contents.domain, exact=True),
        "dictionary": spec_of(contents.dictionary, exact=True),
        "size": len(coefficients),
        "report": contents.report.as_dict(),
        "coefficients": parts,
    } | ({"std": [each.tolist() for each in contents.band]} if contents.band else {})
    try:
        _from_document(document)
    except InputError as error:
        raise InputError(f"cannot save a fit that would not load again: {error}") from None
    return document


def write_text(path: str | os.PathLike[str], text: str) -> None:
    try:
        _write_atomically(Path(os.path.realpath(path)), text)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def read(path: str | os.PathLike[str]) -> Contents | list[Contents]:
    check_path(path)
    try:
        reserve(os.path.getsize(path), f"loading {path}")
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged or not a framekit file: bad JSON ({error})") from None
    if not isinstance(document, dict) or document.get("format") != "framekit":
        raise InputError(f"{path} is damaged or not a framekit file: it has no format mark")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than this release's {VERSION}; "
            "upgrade framekit"
        )
    try:
        if "values" in document:
            return [_from_document(each) for each in document["values"]]
        return _from_document(document)
    except KeyError as error:
        raise InputError(f"{path} is damaged: it has no {error}") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        state = "needs a missing plugin" if "plugin provides" in str(error) else "is damaged"
        raise InputError(f"{path} {state}: {error}") from None


def check_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"a fit is saved and loaded by its path, not by {excerpt(path)}")


def _from_document(document: dict[str, Any]) -> Contents:
    if document["version"] == 1:  # it had one norm
        document["report"]["norm"] = "l2"
    elif document["version"] != VERSION:
        raise ValueError(f"there is no format version {document['version']!r}")
    if not all(isinstance(document[key], str) for key in ("domain", "dictionary")):
        raise ValueError("its domain and its dictionary must be specs")
    domain = parse("domain", document["domain"], may_read_files=False)
    dictionary = parse("dictionary", document["dictionary"], may_read_files=False)
    parts, size = document["coefficients"], document["size"]
    coefficients = _numbers(parts["real"], size)
    if "imag" in parts:
        coefficients = coefficients.astype(complex)
        coefficients.imag = _numbers(parts["imag"], size)
    stored = OF_DATA | document["report"]
    report = _record(stored, {field.name: field.type for field in fields(Report)})
    if report["norm"] not in NORMS:
        raise ValueError(f"there is no norm {excerpt(report['norm'])}")
    history = [_record(each, Attempt.__annotations__) for each in document["report"]["history"]]
    report["history"] = tuple(Attempt(**each) for each in history)
    report["names"], report["dates"] = tuple(map(str, report["names"])), tuple(report["dates"])
    if len(report["names"]) not in (0, domain.dimension + 1) or not all(
        type(axis) is int and 0 <= axis < domain.dimension for axis in report["dates"]
    ):
        raise ValueError("its names or dates do not suit the domain")
    band = tuple(_numbers(each, len(each)) for each in document.get("std", ()))
    if band and not (
        len(band) == domain.dimension + 1
        and math.prod(map(len, band[:-1])) == len(band[-1])
        and all(len(knots) > 1 and (np.diff(knots) > 0).all() for knots in band[:-1])
    ):
        raise ValueError("its table of standard errors does not suit its knots")
    # The dictionary is used as it was saved; these two only check that it suits the rest.
    dictionary.on(domain)
    dictionary.evaluate(coefficients, domain.random_points(1, np.random.default_rng(0)))
    return Contents(dictionary, coefficients, domain, Report(**report), None, band)


def _numbers(items: Any, size: Any) -> Array:
    if not (isinstance(items, list) and len(items) == size and items):
        raise ValueError(f"it should hold {size} coefficients")
    if not all(type(item) in (int, float) and math.isfinite(item) for item in items):
        raise ValueError("a coefficient is not a finite number")
    return np.array(items, dtype=float)


def _record(stored: dict[str, Any], types: dict[str, Any]) -> dict[str, Any]:
    record = {}
    for name, expected in types.items():
        value = stored[name]
        if expected is float and (value is None or type(value) is int):
            value = math.nan if value is None else float(value)
        if expected in (bool, int, float, str) and not isinstance(value, expected):
            raise ValueError(f"the report's {name} is not of type {expected.__name__}")
        record[name] = value
    return record


def _write_atomically(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("x", encoding="utf-8") as file:
            file.write(text + "\n")
            file.flush()
            os.fsync(file.fileno())
        if os.path.lexists(path):  # what is still a link here leads in a circle
            if not path.is_file():
                raise OSError(0, "it is not a regular file")
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
