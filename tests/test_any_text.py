"""Any text gives a result or a `FramekitError`, never another exception."""

import json
import warnings
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import framekit as fk
from framekit.plugin import Expression, operations

seeded = settings(max_examples=300, derandomize=True, deadline=None, database=None)


def one_of(words):
    return st.sampled_from(words.split("~"))


def made_of(words):
    return st.lists(one_of(words) | st.text(max_size=2), max_size=25).map("".join)


@contextmanager
def allowing_refusals():
    with warnings.catch_warnings(), suppress(fk.FramekitError):
        warnings.simplefilter("ignore", fk.FramekitWarning)
        yield


NUMBERS = one_of("0~1~-1~2~0.5~1e308~1e-320~9**9**9~inf~nan~1j~None~'x'~'1/x'~10000000000")
DOMAINS = "box disk ball polygon hull implicit union difference unbounded"
FRAMES = "chebyshev fourier tensor sum weighted augmented pieces multipoles"


def specs(names):
    def grown(inner):
        items = st.lists(inner, max_size=5).map(", ".join)
        calls = st.builds("{}({})".format, st.sampled_from(names.split()), items)
        return calls | items.map("[{}]".format) | st.builds("{} - {}".format, inner, inner)

    return st.recursive(NUMBERS | st.sampled_from(names.split()), grown, max_leaves=12)


@seeded
@given(specs(DOMAINS) | made_of("disk~(~)~[~]~,~1~-~|~'~\\~radius=~box"))
def test_a_domain(text):
    with allowing_refusals():
        assert fk.create("domain", text).dimension in (1, 2, 3)


@seeded
@given(specs(FRAMES))
def test_a_dictionary(text):
    with allowing_refusals():
        assert fk.create("dictionary", text).kind == "dictionary"


@seeded
@given(
    made_of("x~y~1~9e9~.~+~-~*~/~^~%~(~)~[0]~,~<~ if ~ else ~not ~1j~sin(~jv(~airy(~where(~np.~'")
)
def test_an_expression(text):
    with allowing_refusals(), np.errstate(all="ignore"):
        assert Expression(text)(np.zeros(2), np.ones(2)).shape == (2,)


CELLS = one_of('1~2.5~-3e2~4,5~~NA~#N/A~#1~x~y~error~"~"a\nb"~2024-01-05~1/2/2024~1e999~%')
TABLES = st.builds(
    lambda mark, rows: "\n".join(map(mark.join, rows)),
    st.sampled_from(",; \t"),
    st.lists(st.lists(CELLS | st.integers(0, 9).map(str), min_size=1, max_size=4), max_size=12),
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("any") / "file"


@seeded
@given(TABLES.map(str.encode) | st.binary(max_size=60), st.booleans())
def test_a_table(path, content, matrix):
    path.write_bytes(content)
    with allowing_refusals():
        points, values, *_ = operations["read_table"](path, matrix=matrix)
        assert np.isfinite(np.column_stack([points, values])).all()
    with allowing_refusals():
        assert operations["read_points"](path, None, 1).shape[1] == 1


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | specs(f"{DOMAINS} {FRAMES}"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("real"), inner),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def saved(path):
    fk.fit_data([0, 1, 2, 3], [0, 1.1, 1.9, 3]).save(path)
    return path.read_text()


@seeded
@given(st.data())
def test_a_saved_fit(path, saved, data):
    document = json.loads(saved)
    part = data.draw(st.sampled_from([None, None, "report", "coefficients"]))
    holder = document[part] if part else document
    holder[data.draw(st.sampled_from([*holder, "values", "names", "dates", "log"]))] = data.draw(
        JUNK
    )
    path.write_text(json.dumps(document))
    with allowing_refusals():
        assert fk.load(path).size == 2
