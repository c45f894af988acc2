import math

import pytest

import framekit as fk
from framekit.testing import check_dictionary


@pytest.mark.parametrize("domain", ["[0, 1]", "disk"])
@pytest.mark.parametrize("spec", ["legendre", "legendre(box=(-2, 2), normalized=True)"])
def test_it_conforms(spec, domain):
    check_dictionary(spec, domain)


@pytest.mark.parametrize(("domain", "point"), [("[0, 1]", [0.64]), ("disk", [0.64, 0.1])])
def test_it_works_inside_pieces(domain, point):
    check_dictionary("pieces(legendre)", domain)
    found = fk.fit("abs(x - 0.3)*exp(x)", domain, dictionary="pieces(legendre)")
    assert found.derivative()(*point) == pytest.approx(1.34 * math.exp(0.64))
