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
