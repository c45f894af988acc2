import base64
import io
import re
import sys
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import framekit as fk


def tags_in(page):
    tags, parser = set(), HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.add(tag)
    parser.feed(page)
    return tags


@pytest.mark.parametrize(
    ("f", "domain"),
    [
        ("exp(-x)/sqrt(x)", (0, np.inf)),
        ("exp(1j*x)*y", "disk"),
        (lambda x: (x, x**2), (0, 1)),
        ("x1*x4", [(0, 1)] * 4),
    ],
)
def test_a_fit_shows_its_summary_and_a_small_picture(f, domain):
    fit, figures = fk.fit(f, domain), plt.get_fignums()
    page = fit._repr_html_()
    assert f"size {fit.size}" in page
    assert f"{fit.report.evaluations:,}" in page
    picture = plt.imread(io.BytesIO(base64.b64decode(re.search('base64,([^"]+)', page)[1])))
    assert max(picture.shape) < 600
    assert picture[..., :3].std() > 0.05
    assert plt.get_fignums() == figures


def test_names_stay_text():
    x = np.linspace(0, 1, 20)
    fit = fk.fit_data(pd.Series(x, name="<script>$\\frac$"), pd.Series(x, name='"><b a=&'))
    page = fit._repr_html_()
    assert tags_in(page) == {"div", "p", "code", "table", "tr", "th", "td", "img"}
    assert "<code>&lt;script&gt;$\\frac$</code>" in page


def test_without_matplotlib_there_is_the_summary_alone(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.warns(fk.FramekitWarning):
        fit = fk.fit("abs(x)", (-1, 1), dictionary="chebyshev", max_size=9, on_failure="warn")
    page = fit._repr_html_()
    assert "img" not in tags_in(page)
    assert "was not met" in page
