"""The distributions of the four statistics to order 1/n. This goes beyond the paper; notebook 13 derives it.

    Pr(S_i <= x) = G_f(x) + sum over k = 0 to 6 of (b_ik + c_ik) G_{f+2k}(x) + O(n^(-3/2))

The cumulants and the noncentrality are those at the true values. The information is the identity, w is the score, and
A and M project on the nuisance and the tested coordinates. Each random quantity is a polynomial in w.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from replication.arrays import Array
from replication.expansions.cumulants import Cumulants, whitened_cumulants
from replication.expansions.polynomials import Normal, at, symmetric
from replication.expansions.series import Expansion
from replication.statistics.hypotheses import Hypothesis

MOST_COEFFICIENTS = 30  # the arrays grow as the fourth power of their number


class _Fit:
    """A fit that is at `place` to first order, and is `free` in some directions. A digit is a power of n^(-1/2)."""

    def __init__(self, k: Cumulants, w: Array, one: Array, place: Array, free: Array) -> None:
        # The means, given the score, of the centred second derivatives (h1 + h2) and of the centred third (j).
        h1 = k.rho @ w
        skewed = k.k_rs_t_u - np.tensordot(k.rho, k.sigma, 1)
        centred_square = np.einsum("ti,uj->tuij", w, w) - np.multiply.outer(np.eye(len(w)), np.outer(one, one))
        h2 = np.tensordot(skewed, centred_square) / 2
        j = k.k_rst_u @ w

        # The log-likelihood departs from its parabola. The slope of that departure moves the fit.
        self.slope1 = at(h1, place) + at(k.tau, place, place) / 2
        move = at(free, self.slope1)
        slope_there = at(h2, place) + at(j, place, place) / 2 + at(k.k_rstu, place, place, place) / 6
        self.slope2 = at(h1 + at(k.tau, place), move) + slope_there

        self.height1 = at(h1, place, place) / 2 + at(k.tau, place, place, place) / 6
        height_there = at(h2, place, place) / 2 + at(j, place, place, place) / 6 + at(k.k_rstu, *[place] * 4) / 24
        self.height2 = at(move, move) / 2 + height_there

        # The information at the fit, less the identity, from the first two derivatives of the information.
        first = -(k.tau + k.rho)
        second = -(k.k_rstu + k.k_rst_u + k.k_rst_u.swapaxes(2, 3) + k.k_rs_tu + k.k_rs_t_u)
        self.information1 = first @ place
        self.information2 = np.tensordot(first, move, 1) + at(second.transpose(2, 3, 0, 1), place, place) / 2


def _small_terms(full: _Fit, null: _Fit, v: Array, nuisance: Array, tested: Array) -> tuple[Array, Array]:
    """Each statistic is v.v + s1 + s2. These are the four cubics s1, and the four quartics s2."""
    step = at(tested, full.slope1)  # what is added to v in the step between the fits
    score = at(tested, null.slope1)  # and in the score under the null
    full_tilt = at(full.information1, v)
    null_tilt = at(null.information1, v)

    lr = 2 * (full.height1 - null.height1), 2 * (full.height2 - null.height2)
    wald_own = at(full.information2, v, v) - at(nuisance, full_tilt, full_tilt)  # from the Schur complement
    wald = at(v, 2 * step + full_tilt), at(step, step + 2 * full_tilt) + 2 * at(v, full.slope2) + wald_own
    rao_own = at(null_tilt, null_tilt) - at(null.information2, v, v)  # from the inverse
    rao = at(v, 2 * score - null_tilt), at(score, score - 2 * null_tilt) + 2 * at(v, null.slope2) + rao_own
    gradient = at(v, step + score), at(step, score) + at(v, full.slope2 + null.slope2)
    s1, s2 = zip(lr, wald, rao, gradient, strict=True)
    return symmetric(np.array(s1)), np.array(s2)


def _residual_terms(k: Cumulants, w: Array, a: Array, nuisance: Array, tested: Array) -> tuple[Array, Array]:
    """What the second derivatives' residual R, given the score, adds on average to s1 squared and to s2."""
    variance = k.k_rs_tu - np.tensordot(k.rho, k.rho, (2, 2))
    on_nuisance, on_tested = (np.einsum("rstu,rt->su", variance, part) for part in (nuisance, tested))
    on_all = on_nuisance + on_tested
    v = w - a
    to_square = [at(variance, each, v, each, v) for each in (w + a, 2 * w, 2 * a, w + a)]
    to_s2 = [
        at(on_all, w, w) - at(on_nuisance, a, a),
        at(on_tested, w, w) + 2 * at(on_all, v, w),
        at(on_tested, a, a) + 2 * at(on_nuisance, v, a),
        at(on_tested, a, w) + at(on_all, v, w) + at(on_nuisance, v, a),
    ]
    return np.array(to_square), np.array(to_s2)


def _series(k: Cumulants, is_tested: Array, effect: Array) -> Array:
    """b and c: the polynomials in omega by which the small terms multiply the mean of exp(z S)."""
    tested = np.diag(is_tested * 1.0)
    nuisance = np.eye(len(effect)) - tested
    x = np.eye(len(effect) + 1)
    w, one = x[:-1], x[-1]
    a = nuisance @ w - np.outer(effect, one)  # the restricted fit, to first order; the full one is at w
    fits = _Fit(k, w, one, w, nuisance + tested), _Fit(k, w, one, a, nuisance)
    s1, s2 = _small_terms(*fits, w - a, nuisance, tested)
    residual_square, residual_s2 = _residual_terms(k, w, a, nuisance, tested)
    hermite3 = symmetric(at(k.sigma, w, w, w) - 3 * np.multiply.outer(np.trace(k.sigma) @ w, np.outer(one, one)))

    def at_omega(omega: float) -> list[Array]:
        z = (omega - 1) / (2 * omega)
        # A Hermite polynomial has the mean that its leading term would have if each variance were smaller by 1.
        excess = Normal((omega - 1) * effect, (omega - 1) * is_tested)
        weighted = Normal(np.append(excess.centre, 1), np.append(1 + excess.variance, 0))
        first = z * weighted.mean(s1, 3) + excess.mean(k.sigma, 3) / 6
        of_s2 = weighted.mean(s2, 4) + weighted.mean(residual_s2, 2)
        of_square = weighted.mean_of_product(s1, s1) + weighted.mean(residual_square, 4)
        edgeworth = excess.mean(k.k_r_s_t_u, 4) / 24 + excess.mean_of_product(k.sigma, k.sigma) / 72
        return [first, z * of_s2 + z**2 * of_square / 2 + z * weighted.mean_of_product(s1, hermite3) / 6 + edgeworth]

    omegas = np.linspace(-1.5, 2, 7)  # any seven values, other than 0, fix a polynomial of degree six
    values = np.array([at_omega(omega) for omega in omegas])
    return np.linalg.solve(np.vander(omegas, increasing=True), values.swapaxes(0, 1)).mT


@dataclass(frozen=True, eq=False)
class Setting:
    """A hypothesis and the true values. Their cumulants are found when first needed, and serve for any repeats."""

    hypothesis: Hypothesis
    beta: Array
    phi: float

    @cached_property
    def _whitened(self) -> tuple[Cumulants, Array, Array]:
        """The cumulants, which coordinates are tested, and the effect in standard errors."""
        likelihood = self.hypothesis.likelihood
        if likelihood.p > MOST_COEFFICIENTS:
            raise ValueError(
                f"The expansion to order 1/n is limited to {MOST_COEFFICIENTS} coefficients, and this model has "
                f"{likelihood.p}. Simulate instead."
            )
        gamma = likelihood.to_working(self.beta[:, None])
        truth = np.append(gamma, self.phi)
        if self.hypothesis.phi0 is None:
            null = np.append(likelihood.restrict(gamma), self.phi)
            is_tested = np.append(np.arange(likelihood.p) >= likelihood.free, False)
        else:
            null = np.append(gamma, self.hypothesis.phi0)
            is_tested = np.arange(likelihood.p + 1) == likelihood.p
        cumulants, root = whitened_cumulants(likelihood, truth)
        return cumulants, is_tested, is_tested * (root @ (truth - null))

    def expansion(self, repeats: float = 1) -> Expansion:
        """The expansion for so many repeats of the design."""
        cumulants, is_tested, effect = self._whitened
        effect = np.sqrt(repeats) * effect
        b, c = _series(cumulants.repeated(repeats), is_tested, effect)
        return Expansion(self.hypothesis.df, float(effect @ effect), b, c)


def next_order(hypothesis: Hypothesis, beta: Array, phi: float) -> Expansion:
    """The expansion at the true values `beta` and `phi`."""
    return Setting(hypothesis, beta, phi).expansion()
