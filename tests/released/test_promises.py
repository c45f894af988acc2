"""Programs written against a release keep working, and what it pickled keeps opening.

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

from support import keepsakes
from support.surface import surface
from support.tools import framekit, install

RELEASE = Path(__file__).with_name("ce145da")
RECORD = json.loads((RELEASE / "surface.json").read_text())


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
def test_names_and_parameters_stay(section):
    now = surface()[section]
    broken = [k for k, old in RECORD[section].items() if k not in now or not only_adds(old, now[k])]
    assert broken == []


def test_tuples_keep_their_length_since_programs_unpack_them():
    assert RECORD["fields"].items() <= surface()["fields"].items()


def test_plugins_commands_and_flags_stay():
    now = surface()
    assert set(RECORD["plugins"]) <= set(now["plugins"])
    for command, flags in RECORD["commands"].items():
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


@pytest.mark.parametrize("name", keepsakes.NAMES)
def test_a_released_pickle_opens_whole(name):
    keepsakes.check(name, pickle.loads((RELEASE / f"{name}.pickle").read_bytes()))


def test_new_pickles_name_no_private_module():
    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            assert not (module.startswith("framekit") and "._" in f"{module}.{name}")
            return super().find_class(module, name)

    for name, thing in keepsakes.make().items():
        keepsakes.check(name, Reader(io.BytesIO(pickle.dumps(thing))).load())


def test_a_released_pickle_opens_before_framekit_is_imported():
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer)(0.0))"
    with (RELEASE / "chebyshev.pickle").open("rb") as file:
        value = subprocess.check_output([sys.executable, "-c", program], stdin=file)
    assert float(value) == pytest.approx(1, abs=1e-9)


def test_the_released_example_plugin_works_unchanged(tmp_path):
    path = install(tmp_path, legendre="")
    shutil.copy(RELEASE / "legendre_plugin.py", tmp_path / "plugin_legendre.py")
    options = "--domain", "disk", "--dictionary", "legendre", "--out", "fit.json"
    assert framekit("fit", "exp(x)*y", *options, cwd=tmp_path, PYTHONPATH=path).returncode == 0
    value = framekit("eval", "fit.json", 0, 0.5, cwd=tmp_path, PYTHONPATH=path).stdout
    assert float(value) == pytest.approx(0.5, abs=1e-9)
