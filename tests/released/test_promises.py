"""Programs written against a release keep working, and what it saved or pickled keeps opening.

Each folder here records one release, and is never written again.
"""

import io
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import framekit as fk
from support import keepsakes, known_fits
from support.surface import surface
from support.tools import framekit, install

HERE = Path(__file__).parent
FIRST = HERE / "ce145da"
RECORDS = {path.parent.name: json.loads(path.read_text()) for path in HERE.glob("*/surface.json")}
# A release's pickles name these, so they can never move.
PRIVATE_BUT_RELEASED = {
    "framekit_compile._compiled.Compiled",
    "framekit_compile._compiled.CompiledSeveral",
    "framekit_several._several._Stack",
    "framekit_several._several.stack",
}


@pytest.fixture(params=sorted(RECORDS))
def record(request):
    return RECORDS[request.param]


def every_file(pattern):
    paths = sorted(HERE.glob(f"*/{pattern}"))
    return pytest.mark.parametrize(
        "path", paths, ids=lambda path: f"{path.parent.name}/{path.name}"
    )


def only_adds(old, new):
    """Whether every call that suits the old parameters means the same with the new."""
    if old is None:
        return True
    by_position = [each for each in old if each[1] != "KEYWORD_ONLY" and each[1] != "VAR_KEYWORD"]
    added = [each for each in new if each not in old]
    return (
        new[: len(by_position)] == by_position
        and all(each in new for each in old)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def test_the_comparison_allows_additions_alone():
    f, tol = ["f", "POSITIONAL_OR_KEYWORD", None], ["tol", "POSITIONAL_OR_KEYWORD", "1"]
    assert only_adds([f, tol], [f, tol, ["norm", "KEYWORD_ONLY", "'l2'"]])
    for changed in ([f], [tol, f], [f, [*tol[:2], "2"]], [f, tol, ["norm", "KEYWORD_ONLY", None]]):
        assert not only_adds([f, tol], changed)


@pytest.mark.parametrize("section", ["names", "components"])
def test_names_and_parameters_stay(record, section):
    now = surface()[section]
    broken = [k for k, old in record[section].items() if k not in now or not only_adds(old, now[k])]
    assert broken == []


def test_tuples_keep_their_length_since_programs_unpack_them(record):
    assert record["fields"].items() <= surface()["fields"].items()


def test_plugins_commands_and_flags_stay(record):
    now = surface()
    assert set(record["plugins"]) <= set(now["plugins"])
    for command, flags in record["commands"].items():
        assert set(flags) <= set(now["commands"][command])


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ([], 0),
        (["--size", "3"], 0),
        (["--size", "3", "--tol", "1e-9"], 1),
        (["--max-size", "3"], 1),
        (["--tol", "-1"], 2),
        (["--size", "three"], 2),
    ],
)
def test_exit_statuses_stay(options, status):
    assert framekit("fit", "exp(x)", "--domain", "[-1, 1]", *options).returncode == status


@every_file("*.pickle")
def test_a_released_pickle_opens_whole(path):
    keepsakes.check(path.stem, pickle.loads(path.read_bytes()))


@every_file("*.fit.json")
def test_a_released_file_opens_whole(path, tmp_path):
    name = path.name.removesuffix(".fit.json")
    fit = fk.load(path)
    known_fits.check(name, fit)
    pickled = pickle.loads(path.with_name(f"{name}.pickle").read_bytes())
    assert fit.report.as_dict() == pickled.report.as_dict()
    fit.save(tmp_path / "again.json")
    known_fits.check(name, fk.load(tmp_path / "again.json"))


def test_new_pickles_name_no_further_private_module():
    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            path = f"{module}.{name}"
            if module.startswith("framekit") and "._" in path:
                assert path in PRIVATE_BUT_RELEASED
            return super().find_class(module, name)

    for name, thing in keepsakes.make().items():
        keepsakes.check(name, Reader(io.BytesIO(pickle.dumps(thing))).load())


@every_file("chebyshev.pickle")
def test_a_released_pickle_opens_before_framekit_is_imported(path):
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer)(0.0))"
    with path.open("rb") as file:
        value = subprocess.check_output([sys.executable, "-c", program], stdin=file)
    assert float(value) == pytest.approx(1, abs=1e-9)


def test_the_released_example_plugin_works_unchanged(tmp_path):
    path = install(tmp_path, legendre="")
    shutil.copy(FIRST / "legendre_plugin.py", tmp_path / "plugin_legendre.py")
    options = "--domain", "disk", "--dictionary", "legendre", "--out", "fit.json"
    assert framekit("fit", "exp(x)*y", *options, cwd=tmp_path, PYTHONPATH=path).returncode == 0
    value = framekit("eval", "fit.json", 0, 0.5, cwd=tmp_path, PYTHONPATH=path).stdout
    assert float(value) == pytest.approx(0.5, abs=1e-9)
