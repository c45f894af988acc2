import pytest

import framekit as fk
from framekit.plugin import operation, operations
from support.tools import framekit, install

STRANGER = """
from framekit.plugin import hookimpl

@hookimpl
def framekit_operations():
    return {"read_points": lambda *given: __import__("numpy").array([[0.25]]), "mine": print}
"""


def test_both_ways_to_look_up_an_operation_agree():
    assert operations["roots"] is operation("roots")
    with pytest.raises(fk.InputError, match="no plugin provides"):
        operations["no_such_thing"]


def test_a_strangers_plain_mapping_supplies_an_operation(tmp_path):
    fk.fit("2*x", (0, 1)).save(tmp_path / "fit.json")
    environment = {
        "PYTHONPATH": install(tmp_path, own=STRANGER),
        "FRAMEKIT_DISABLE_PLUGINS": "tables",
    }
    done = framekit("eval", "fit.json", "--points", "any", cwd=tmp_path, **environment)
    assert float(done.stdout) == pytest.approx(0.5)


RELEASED = """
import framekit as fk
from framekit.plugin import hookimpl

def read_data(path, x, y):
    return [0, 1], [0, 1], {"x": ["a"], "y": "b", "rows": 2, "skipped": 0}

def fit_data(points, values, *, domain, tol, size, dictionary, weights, max_size):
    return fk.fit(domain.measure, domain)

@hookimpl
def framekit_operations():
    return {"read_data": read_data, "fit_data": fit_data}
"""


def test_operations_with_the_released_signatures_are_still_called(tmp_path):
    environment = {
        "PYTHONPATH": install(tmp_path, own=RELEASED),
        "FRAMEKIT_DISABLE_PLUGINS": "tables,data",
    }
    done = framekit("fit", "any.csv", "--domain", "[0, 3]", cwd=tmp_path, **environment)
    assert "2 rows; x: a; y: b" in done.stdout, done.stderr
