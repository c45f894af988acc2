"""What a stranger's strategy can do with a search."""

import attrs
import numpy as np
import pytest

import framekit as fk
from framekit.plugin import Strategy
from framekit_adaptive import SweepStrategy
from framekit_weighted import Weighted
from support.tools import l2_error


@attrs.frozen
class WithRoot(Strategy):
    """Builds its own frame."""

    name = "with_root"

    def run(self, search):
        frame = Weighted(search.problem.dictionary, [1, "sqrt(x)"])
        trial = SweepStrategy().run(search.within(dictionary=frame))
        candidate, _, _ = trial
        return trial._replace(candidate=candidate)


def test_a_strategy_may_return_a_fit_in_a_dictionary_that_it_built():
    seen = []
    found = fk.fit("exp(x) + sqrt(x)", (0, 1), strategy=WithRoot(), progress=seen.append)
    assert found.dictionary.name == "weighted"
    assert found.report.dictionary == str(found.dictionary)
    assert found.report.history == tuple(seen) != ()
    assert l2_error(found, lambda x: np.exp(x) + np.sqrt(x), 0, 1) < 1e-10


def test_its_failure_is_the_fits_own():
    with pytest.warns(fk.FramekitWarning, match="max_size=4"):
        found = fk.fit("exp(x)", (0, 1), max_size=4, strategy=WithRoot(), on_failure="warn")
    assert (found.dictionary.name, found.size) == ("weighted", 4)


def test_a_failure_inside_f_is_not():
    with pytest.raises(fk.ConvergenceError, match="max_size=3"):
        fk.fit(lambda x: fk.fit("exp(x)", (0, 1), max_size=3)(x), (0, 1), on_failure="warn")


def test_smaller_fits_share_the_samples():
    calls, parts = [], []

    def f(x):
        calls.append(x)
        return np.exp(x) + np.exp(-(((x - calls[0][5]) / 1e-9) ** 2))  # only one sample sees it

    @attrs.frozen
    class Halves(Strategy):
        def run(self, search):
            whole = search.attempt(20)
            for side in ((-1, 0), (0, 1), (0, 1)):
                part = search.within(fk.Box(side), fk.create("dictionary", "chebyshev"))
                parts.append(part.result(part.attempt(20)))
            assert search.best is whole
            return whole

    found = fk.fit(f, (-1, 1), strategy=Halves())
    assert [each.report.converged for each in parts] == [False, True, True]
    assert "earlier" in parts[0].report.message
    assert l2_error(parts[1], np.exp, 0, 1) < 1e-10
    points = np.concatenate(calls)
    assert found.report.evaluations == len(points) == len(np.unique(points))
