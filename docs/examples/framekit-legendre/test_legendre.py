import pytest

from framekit.testing import check_dictionary


@pytest.mark.parametrize("domain", ["[0, 1]", "disk"])
@pytest.mark.parametrize("spec", ["legendre", "legendre(box=(-2, 2), normalized=True)"])
def test_it_conforms(spec, domain):
    check_dictionary(spec, domain)
