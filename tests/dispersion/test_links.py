import numpy as np
import pytest
from helpers import THETA, slope

from replication.dispersion.families import FAMILIES
from replication.dispersion.kernels import Kernel, make_kernel
from replication.dispersion.links import LINKS, find_link
from replication.dispersion.soundness import compare_link

NAMES = [*LINKS, "power(-1/3)", 2.5]


@pytest.mark.parametrize("name", NAMES)
def test_link_inverts_and_has_the_numerical_derivatives(name):
    link = find_link(name)
    for theta in (0.2, 0.5, 0.9):
        found = compare_link(link, theta, link.domain)
        assert all(found[each].error < 1e-9 for each in ("inverse", "theta'", "theta''")), found


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("name", NAMES)
def test_kernel_has_the_numerical_derivatives(family, name):
    family, link = FAMILIES[family], find_link(name)
    kernel, y, eta = make_kernel(family, link), THETA[family.name] * np.array([0.5, 1.6]), link.eta(np.full(2, 0.4))
    loss, first, curvature = kernel.terms(kernel.prepare(y), eta)
    assert loss == pytest.approx(-family.t(y, link.theta(eta)))
    assert first == pytest.approx(slope(lambda v: family.t(y, link.theta(v)), eta))
    assert curvature == pytest.approx(-slope(lambda v: kernel.terms(kernel.prepare(y), v)[1], eta), abs=1e-8)
    assert kernel.weight(eta, np.array(3.0)) == pytest.approx(Kernel(family, link).weight(eta, np.array(3.0)))


@pytest.mark.parametrize(
    ("text", "exponent"),
    [("0.5", 0.5), ("-2", -2), ("0", 0), ("1.", 1), ("+.25", 0.25), ("-1/3", -1 / 3), ("power(2e-1)", 0.2)],
)
def test_an_exponent_may_be_text_as_a_command_gives_it(text, exponent):
    assert find_link(text) == find_link(exponent)


@pytest.mark.parametrize("text", ["1/0", "power(0.5", "0.5)", "power(log)", "nan"])
def test_other_text_is_no_exponent(text):
    with pytest.raises(ValueError, match="Unknown link"):
        find_link(text)
