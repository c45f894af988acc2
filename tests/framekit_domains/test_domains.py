import json
import math
from math import pi

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import framekit as fk
from framekit_domains import Disk, Implicit, Polygon
from support.tools import max_error

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]
HOLE = [(1, 1), (2, 1), (1, 2)]


@pytest.mark.parametrize(
    ("spec", "measure", "accuracy"),
    [
        ("disk - disk((0.2, 0.5), 0.3)", 0.91 * pi, 1e-14),
        ("disk - disk((0.5, 0), 0.5)", 0.75 * pi, 1e-14),
        ("disk - disk((0.699, 0), 0.3)", 0.91 * pi, 1e-14),
        ("disk & disk((0.6, 0.8), 1)", 2 * pi / 3 - 3**0.5 / 2, 1e-14),
        ("disk | disk", pi, 1e-14),
        ("box((-1, 1), (-1, 1)) - disk", 4 - pi, 1e-14),
        ("box((0, 2), (0, 2)) - box((1, 2), (1, 2))", 3, 1e-14),
        ("box((0, 1), (0, 1)) | box((1, 2), (0, 1))", 2, 1e-14),
        (f"polygon({SQUARE}, holes=[{HOLE}]) - disk", 15.5 - pi / 4, 1e-14),
        ("ball - ball((0.2, 0.1, 0.3), 0.4)", 4 / 3 * pi * 0.936, 1e-13),
        ("ball - ball(radius=0.5)", 7 / 6 * pi, 1e-13),
        ("ball & ball((0.6, 0, 0.8), 1)", 5 * pi / 12, 1e-13),
        ("box((0, 2), (0, 2), (0, 2)) - ball", 8 - pi / 6, 1e-13),
        ("[0, 1] - [0.2, 0.3] | [2, 3]", 1.9, 1e-15),
        ("implicit('sin(x) > 0', box=(0, 10))", 2 * pi, 1e-14),
        (
            "implicit('x^4 + y^4 < 1', ((-1, 1), (-1, 1)))",
            4 * math.gamma(1.25) ** 2 / math.gamma(1.5),
            1e-8,
        ),
        ("implicit('abs(x) + abs(y) < 1', ((-1.3, 1.2), (-1.1, 1.4)))", 2, 1e-5),
        ("implicit('x^2 + y^2 + z^2 < 1', ((-1, 1), (-1, 1), (-1, 1)))", 4 / 3 * pi, 1e-3),
    ],
)
def test_measures(spec, measure, accuracy):
    assert fk.create("domain", spec).measure == pytest.approx(measure, rel=accuracy)


COORDINATE = st.integers(-4, 4).map(lambda k: k / 2)  # coarse, so that shapes often touch
SHAPE = st.one_of(
    st.builds(Disk, st.tuples(COORDINATE, COORDINATE), st.sampled_from([0.5, 1, 2.5])),
    st.builds(
        lambda x, y, s: fk.Box((x, x + s), (y, y + 1)), COORDINATE, COORDINATE, st.integers(1, 3)
    ),
    st.builds(lambda x, y: Polygon([(x, y), (x + 2, y + 0.5), (x, y + 2)]), COORDINATE, COORDINATE),
)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(SHAPE, SHAPE, SHAPE)
def test_integrals_add_up_over_any_set_operations(a, b, c):
    def integral(make):
        try:
            points, weights = make().quadrature(6)
        except fk.DomainError as error:
            assert "empty" in str(error)  # noqa: PT017
            return 0
        return weights @ (1 + points[:, 0] ** 2 * points[:, 1] ** 4)

    whole = integral(lambda: a | b)
    assert whole + integral(lambda: a & b) == pytest.approx(
        integral(lambda: a) + integral(lambda: b), 1e-11
    )
    assert integral(lambda: (a | b) - c) + integral(lambda: (a | b) & c) == pytest.approx(
        whole, 1e-11
    )


@pytest.mark.parametrize(
    ("vertices", "area"),
    [
        (SQUARE[::-1], 16),
        ([SQUARE[0], *SQUARE, SQUARE[-1], SQUARE[0]], 16),
        (np.array(SQUARE), 16),
        ([SQUARE, HOLE], 15.5),
        ([SQUARE, [(5, 0), (6, 0), (5, 2)]], 17),
        ([[SQUARE, HOLE], [[(4, 0), (6, 0), (4, 2)]]], 17.5),
        (shapely.Polygon(SQUARE, [HOLE]), 15.5),
    ],
)
def test_polygons_in_every_form(vertices, area):
    polygon = Polygon(vertices)
    assert polygon.quadrature(0)[1].sum() == pytest.approx(area)
    assert fk.create("domain", str(polygon)) == polygon


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_geojson(encoding, tmp_path):
    geometry = {"type": "MultiPolygon", "coordinates": [[[(*point, 9) for point in SQUARE], HOLE]]}
    features = [
        {"type": "Feature", "properties": {"name": "België"}, "geometry": g}
        for g in (geometry, None)
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
    (tmp_path / "outline.json").write_text(text, encoding)
    assert Polygon(tmp_path / "outline.json").measure == 15.5


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("polygon([(0, 0), (1, 1), (1, 0), (0, 1)])", r"crosses itself.*0\.5, 0\.5"),
        ("polygon([(0, 0), (1, 1), (2, 2)])", "empty"),
        ("polygon([(0, 0), (1, 1), (0, 0)])", "three different"),
        ("polygon([(0, 0), (1, 1), (2,)])", "two finite numbers"),
        (f"polygon({HOLE}, holes=[{SQUARE}])", "hole"),
        ("polygon('absent.json')", "cannot read"),
        ("disk(radius=0)", "empty"),
        ("disk(center=(0, 0, 0))", "2 coordinates"),
        ("disk - disk(radius=2)", "empty"),
        ("disk - disk", "empty"),
        ("disk & disk((2, 0))", "empty"),
        ("ball - ball(radius=2)", "empty"),
        ("[0, 1] & [1, 2]", "empty"),
        ("disk | [0, 1]", "2-D and a 1-D"),
        ("implicit('x^2 + y^2 < 0', ((-1, 1), (-1, 1)))", "empty"),
        ("implicit('x^2 + y^2 - 1', ((-1, 1), (-1, 1)))", "true-or-false"),
    ],
)
def test_refusals(spec, cause):
    with pytest.raises(fk.DomainError, match=cause):
        fk.create("domain", spec)


@pytest.mark.parametrize(
    ("f", "domain", "tol"),
    [
        (lambda x, y: np.exp(x + y), "disk - disk((0.2, 0.5), 0.3)", 1e-10),
        (lambda x, y, z: np.cos(x) + np.sin(y) - x * z, "ball", 1e-8),
        (
            lambda x, y: np.sin(x * y),
            Implicit(lambda x, y: x**4 + y**4 < 1, ((-1, 1), (-1, 1))),
            1e-10,
        ),
        (lambda x, y: np.exp(x - y), "polygon([(0, 0), (1, 1), (1, 1.02)])", 1e-10),
        (
            lambda x, y: np.sin(x / 1e3) * np.exp(y * 1e3),
            "polygon([(0, 0), (3e3, 0), (0, 1e-3)])",
            1e-10,
        ),
        (lambda x: 1 / x, "[-2, -1] | [1, 2]", 1e-10),
    ],
)
def test_fits_with_defaults(f, domain, tol):
    assert max_error(fk.fit(f, domain, tol), f) < 100 * tol


def test_a_country(public_data):
    belgium = Polygon(public_data("BEL.geo.json"))
    assert fk.fit("1", belgium).integral() == pytest.approx(3.8300067673010045, abs=1e-12)
    assert (
        max_error(fk.fit("sin(x)*cos(2*y)", belgium), lambda x, y: np.sin(x) * np.cos(2 * y)) < 1e-9
    )
