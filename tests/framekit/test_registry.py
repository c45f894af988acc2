import json
import os
import subprocess
import sys

from support.tools import framekit, install

SOLVER = '''
import attrs
from framekit.plugin import hookimpl
from framekit_dense import SVD

@attrs.frozen
class Eager(SVD):
    """A stranger's solver."""
    name = {name!r}

    @classmethod
    def suits(cls, subject):
        return 1e9

@hookimpl
def framekit_components():
    return [Eager]
'''


def test_faulty_plugins_are_named_and_harm_no_other(tmp_path):
    path = install(
        tmp_path,
        aclash=SOLVER.format(name="svd"),
        broken="import no_such_module",
        confused=SOLVER.format(name="fine").replace("[Eager]", "[42]"),
        misspelt=SOLVER.format(name="fine").replace("_components", "_component"),
    )
    done = framekit("list", "solver", "--json", PYTHONPATH=path)
    assert {row["name"]: row["plugin"] for row in json.loads(done.stdout)}["svd"] == "dense"
    assert all(f"'{name}'" in done.stderr for name in ("aclash", "broken", "confused", "misspelt"))
    assert framekit("fit", "x", "--domain", "[0, 1]", PYTHONPATH=path).returncode == 0


def test_auto_can_choose_a_strangers_component(tmp_path):
    path = install(tmp_path, eager=SOLVER.format(name="eager"))
    done = framekit("fit", "exp(x)", "--domain", "[0, 1]", "--json", PYTHONPATH=path)
    assert json.loads(done.stdout)["solver"] == "eager"


def test_a_disabled_plugin_can_be_imported_and_is_not_enabled():
    program = (
        "from framekit.plugin import is_enabled; from framekit_az import AZ; "
        "from framekit_dense import QR; print(is_enabled(QR), is_enabled(AZ), is_enabled(QR, AZ))"
    )
    environment = {**os.environ, "FRAMEKIT_DISABLE_PLUGINS": "az"}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert printed.split() == ["True", "False", "False"]
