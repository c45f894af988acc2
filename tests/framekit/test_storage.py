import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import framekit as fk
from support.tools import max_error

FIXTURES = Path(__file__).with_name("version1")
# Each file's function. The files are never written again: every release must read them as they are.
SAVED = {
    "chebyshev": np.exp,
    "fourier-complex": lambda x: np.exp(3j * x),
    "weighted": lambda x: np.exp(x) + np.sqrt(1 - x),
    "weighted-derivative": lambda x: np.exp(x) + 1.5 * np.sqrt(1 + x),
    "augmented-intervals": lambda x: np.sin(x) + np.log(x),
    "sum": lambda x: x + np.cos(3 * x),
    "tensor-sets": lambda x, y: np.exp(x) * y,
    "polygon": lambda x, y: x * y + 1,
    "implicit": lambda x, y: x - y**2,
    "ball": lambda x, y, z: x * z + y,
    "data-hull": lambda x, y, z: x + 2 * y + 3 * z,
}


@pytest.mark.parametrize("name", SAVED)
def test_version_1_opens_whole_and_round_trips(name, tmp_path):
    found = fk.load(FIXTURES / f"{name}.json")
    assert max_error(found, SAVED[name]) < 1e-6
    found.save(tmp_path / "again.json")
    original = json.loads((FIXTURES / f"{name}.json").read_text())
    original |= {"version": 2, "report": original["report"] | {"norm": "l2"}}
    assert json.loads((tmp_path / "again.json").read_text()) == original


def test_coefficients_round_trip_exactly(tmp_path):
    found = fk.fit("1e-200*exp(30j*x)", (0.1, 1 / 3), dictionary="fourier")
    found.save(tmp_path / "fit.json")
    loaded = fk.load(tmp_path / "fit.json")
    assert loaded.coefficients.tobytes() == found.coefficients.tobytes()
    assert (loaded.domain, loaded.dictionary) == (found.domain, found.dictionary)
    assert loaded.report.as_dict() == found.report.as_dict()


def test_a_polygon_is_saved_by_its_vertices_and_no_path_is_followed(tmp_path):
    outline, saved = tmp_path / "outline.json", tmp_path / "fit.json"
    outline.write_text('{"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [0, 1], [0, 0]]]}')
    fk.fit("x", f"polygon({str(outline)!r})").save(saved)
    document = json.loads(saved.read_text())
    assert "outline" not in document["domain"]
    for spec in (f"polygon({str(outline)!r})", f"disk | polygon(vertices={str(outline)!r})"):
        saved.write_text(json.dumps(document | {"domain": spec}))
        with pytest.raises(fk.InputError, match="another file"):
            fk.load(saved)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 3}, "newer"),
        ({"version": "one"}, "damaged"),
        ({"format": "other"}, "not a framekit file"),
        ({"dictionary": "hermite"}, "missing plugin.*hermite"),
        ({"dictionary": "chebyshev(box=(0, 0.5))"}, "damaged"),
        ({"dictionary": "weighted(chebyshev, [\"__import__('os')\"])"}, "damaged"),
        ({"dictionary": "sum(chebyshev, fixed=[2])"}, "damaged"),
        ({"domain": 3}, "damaged"),
        ({"size": 3}, "damaged"),
        ({"coefficients": {"real": [None]}, "size": 1}, "damaged"),
        ({"report": {}}, "damaged"),
    ],
)
def test_a_bad_file_is_named_as_such(change, cause, tmp_path):
    document = json.loads((FIXTURES / "chebyshev.json").read_text())
    (tmp_path / "fit.json").write_text(json.dumps(document | change))
    with pytest.raises(fk.InputError, match=cause):
        fk.load(tmp_path / "fit.json")


def test_a_cut_or_absent_file(tmp_path):
    (tmp_path / "cut.json").write_bytes((FIXTURES / "chebyshev.json").read_bytes()[:300])
    with pytest.raises(fk.InputError, match="damaged"):
        fk.load(tmp_path / "cut.json")
    with pytest.raises(fk.InputError, match="cannot read"):
        fk.load(tmp_path / "absent.json")


def test_a_callable_weight_cannot_be_saved(tmp_path):
    from framekit_weighted import Weighted

    found = fk.fit("sqrt(x)", (0, 1), dictionary=Weighted("chebyshev", [1, np.sqrt]))
    with pytest.raises(fk.InputError, match="give an expression"):
        found.save(tmp_path / "fit.json")
    assert not list(tmp_path.iterdir())


def test_a_kill_during_a_save_leaves_the_previous_file(tmp_path):
    path = tmp_path / "fit.json"
    fk.fit("x", (0, 1)).save(path)
    before = path.read_bytes()
    program = (
        "import os, sys, framekit as fk\n"
        "os.fsync = lambda descriptor: os._exit(9)\n"
        "fk.fit('exp(x)', (0, 1)).save(sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", program, path]).returncode == 9
    assert path.read_bytes() == before
