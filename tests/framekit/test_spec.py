import numpy as np
import pytest

import framekit as fk
from framekit_chebyshev import Chebyshev
from framekit_domains import Disk
from framekit_tensor import Tensor


@pytest.mark.parametrize(
    ("kind", "spec", "instance"),
    [
        ("domain", "[-1, 2*pi]", fk.Box((-1, 2 * np.pi))),
        ("domain", [(0, 1), (0, 2)], fk.Box((0, 1), (0, 2))),
        ("domain", np.array([0, 1]), fk.Box(0, 1)),
        ("domain", "disk(radius=sqrt(4)) - disk", Disk(radius=2) - Disk()),
        ("domain", "[0, 3] - [1, 2]", fk.Box(0, 3) - (1, 2)),
        (
            "dictionary",
            "tensor(chebyshev, chebyshev((0, 1)))",
            Tensor(Chebyshev(), Chebyshev((0, 1))),
        ),
        ("dictionary", Chebyshev, Chebyshev()),
    ],
)
def test_a_spec_names_an_instance_and_back(kind, spec, instance):
    assert fk.create(kind, spec) == instance
    assert fk.create(kind, str(instance)) == instance


def test_one_name_may_serve_two_kinds():
    assert fk.create("strategy", "weighted").kind == "strategy"
    assert (
        fk.create("dictionary", "sum(weighted(fourier, [1]), chebyshev)").parts[0].kind
        == "dictionary"
    )


@pytest.mark.parametrize(
    ("kind", "spec", "cause"),
    [
        ("dictionary", "furier", "did you mean fourier"),
        ("dictionary", "tensor(furier, chebyshev)", "did you mean fourier"),
        ("solver", "az(treshold=1)", "options are threshold, scaling"),
        ("solver", "az(threshold=-1)", "must be positive"),
        ("solver", "az(threshold='small')", "finite number"),
        ("solver", "az(1, 2, 3)", "too many"),
        ("solver", "fourier()", "is a dictionary"),
        ("dictionary", "weighted(fourier)", "weights"),
        ("dictionary", "weighted(fourier, [1, sqrt(1 - x)])", "quotes"),
        ("domain", "[1, 0]", "reversed"),
        ("domain", "[1, 1]", "empty"),
        ("domain", "box((0, inf), (0, 1))", "not finite"),
        ("domain", "[0, 1, 2]", "two numbers"),
        ("domain", "[]", "two numbers"),
        ("domain", "3", "not a domain"),
        ("domain", None, "not a domain"),
        ("domain", "open('file')", "unknown domain"),
        ("domain", "disk(**{})", "not arithmetic"),
        ("domain", "[0, 9**9**9**9]", "overflows"),
    ],
)
def test_refusals(kind, spec, cause):
    with pytest.raises(fk.FramekitError, match=cause):
        fk.create(kind, spec)
