"""`--function model.py:f`, the one place where the command runs a user's code."""

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from framekit import InputError


class NamedFunction:
    """Pickles as its name, so that each worker process loads the function for itself."""

    def __init__(self, reference: str) -> None:
        self.reference = reference
        self.__wrapped__ = _load(reference)  # inspect.signature follows this
        self.pyfunc = getattr(self.__wrapped__, "pyfunc", self.__wrapped__)  # of np.vectorize

    def __call__(self, *coordinates: Any, **named: Any) -> Any:
        return self.__wrapped__(*coordinates, **named)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.reference,)


def describe_exception(error: BaseException) -> str:
    """An exception from the user's code on one line, with the last place outside any library."""
    if from_worker := getattr(error, "framekit_description", None):
        return str(from_worker)
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(
            ("<", sys.prefix, sys.base_prefix, str(Path(__file__).parents[1]))
        )
    ]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


@cache
def _load(reference: str) -> Callable[..., Any]:
    source, _, name = reference.rpartition(":")
    if not source or not name.isidentifier():
        raise InputError(f"--function takes FILE.py:NAME or MODULE:NAME, not {reference!r}")
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise InputError(f"there is no file {source}")
    # As when Python runs a script, its neighbours can be imported.
    sys.path.append(str(Path(source).resolve().parent if is_file else Path.cwd()))
    try:
        module = _run_file(source) if is_file else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {source}: {describe_exception(error)}") from None
    function: Callable[..., Any] | None = getattr(module, name, None)
    if not callable(function):
        raise InputError(f"{source} defines no function {name!r}")
    return function


def _run_file(path: str) -> Any:
    spec = importlib.util.spec_from_file_location("_framekit_model", path)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
