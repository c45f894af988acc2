"""What a stranger's strategy can do with a search."""

import pickle

import attrs
import numpy as np
import pytest

import framekit as fk
from framekit.plugin import Strategy, Verdict, iterate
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


class Doubling:
    """A stranger's refinement, which has only the sizes from 8 on judged."""

    def __init__(self, search):
        self.search, self.size = search, 2

    def solve(self):
        sampled = self.search.sample(self.size)
        self.found = self.search.proposal(sampled, self.search.solution(sampled))
        return fk.Attempt(self.size, self.found.candidate.residual, accepted=self.size >= 8)

    def proposal(self):
        return self.found

    def refine(self, rejected):
        self.size *= 2
        return "it is too large" if self.size > self.search.max_size else ""


@attrs.frozen
class OnTheLoop(Strategy):
    name = "on_the_loop"

    def run(self, search):
        return iterate(search, Doubling(search))


def test_the_loop_judges_what_is_worth_it_until_one_passes():
    history = fk.fit("exp(x)", (-1, 1), strategy=OnTheLoop()).report.history
    assert [(each.size, np.isnan(each.error), each.accepted) for each in history] == [
        (2, True, False),
        (4, True, False),
        (8, False, False),
        (16, False, True),
    ]


def test_the_loop_judges_its_last_fit_before_it_gives_up():
    with pytest.raises(fk.ConvergenceError, match="at size 4; it is too large") as caught:
        fk.fit("exp(x)", (-1, 1), strategy=OnTheLoop(), max_size=4)
    best = caught.value.best
    assert best.report.error == pytest.approx(l2_error(best, np.exp), rel=0.1)
    assert fk.fit("x", (-1, 1), strategy=OnTheLoop(), max_size=4).report.converged


def test_a_verdict_keeps_its_places_and_unpacks_into_three():
    verdict = Verdict(False, 0.5, where=np.ones((1, 2)))._replace(reason="why")
    for each in verdict, pickle.loads(pickle.dumps(verdict)):
        assert (*each, each.where.tolist()) == (False, 0.5, "why", [[1, 1]])
