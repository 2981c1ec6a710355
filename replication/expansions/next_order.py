"""The distributions of the four statistics to order 1/n. This goes beyond the paper; notebook 13 derives it.

    Pr(S_i <= x) = G_f(x) + sum over k = 0 to 6 of (b_ik + c_ik) G_{f+2k}(x) + O(n^(-3/2))

The cumulants and the noncentrality are those at the true values. `small_terms` has steps 1 to 4 of the notebook's "Any
model", and explains the letters and the shapes. This is step 5, which takes the means.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from replication.arrays import Array
from replication.expansions.cumulants import Cumulants, whitened_cumulants
from replication.expansions.polynomials import Normal, at, symmetric, variables
from replication.expansions.series import Expansion
from replication.expansions.small_terms import SmallTerms, small_terms
from replication.statistics.hypotheses import Hypothesis

MOST_COEFFICIENTS = 30  # the arrays grow as the fourth power of their number
OMEGAS = np.linspace(-1.5, 2, 7)  # any seven values, other than 0, fix a polynomial of degree six


def _series(kappa: Cumulants, is_tested: Array, e: Array) -> tuple[Array, Array]:
    """b and c, each of shape (4, 7): a row for each test, and a column for each power k of omega."""
    terms = SmallTerms(*map(np.array, zip(*small_terms(kappa, is_tested, e), strict=True)))  # the tests, on axis 0
    terms = terms._replace(s1=symmetric(terms.s1))
    He3 = _hermite3(kappa.sigma)
    b_sums, c_sums = zip(*(_sums(omega, kappa, terms, He3, is_tested, e) for omega in OMEGAS), strict=True)
    powers = np.vander(OMEGAS, increasing=True)
    return np.linalg.solve(powers, np.array(b_sums)).T, np.linalg.solve(powers, np.array(c_sums)).T


def _hermite3(sigma: Array) -> Array:
    """The cubic He3 = sigma_rst w_r w_s w_t - 3 sigma_rrt w_t."""
    w, one = variables(len(sigma))
    linear = np.trace(sigma) @ w
    return symmetric(at(sigma, w, w, w) - 3 * np.multiply.outer(linear, np.outer(one, one)))


def _sums(
    omega: float, kappa: Cumulants, terms: SmallTerms, He3: Array, is_tested: Array, e: Array
) -> tuple[Array, Array]:
    """Step 5: the two sums at one omega, each of shape (4,). In E, w has mean (omega - 1) e and variance A + omega M.

    sum of b_k omega^k = E{z s1 + He3 / 6}
    sum of c_k omega^k = E{z (s2 + r2) + z^2 (s1^2 + r1^2) / 2 + z s1 He3 / 6 + He4 / 24 + He6 / 72}
    """
    z = (omega - 1) / (2 * omega)
    centre = (omega - 1) * e
    variance = np.where(is_tested, omega, 1)

    E = Normal(np.append(centre, 1), np.append(variance, 0))  # w, and then the constant 1
    mean_s1 = E.mean(terms.s1, degree=3)
    mean_s2 = E.mean(terms.s2, degree=4)
    mean_r2 = E.mean(terms.mean_r2, degree=2)
    mean_s1_squared = E.mean_of_product(terms.s1, terms.s1)
    mean_r1_squared = E.mean(terms.mean_r1_squared, degree=4)
    mean_s1_He3 = E.mean_of_product(terms.s1, He3)

    # A Hermite polynomial has the mean that its leading term would have if each variance were smaller by 1.
    lowered = Normal(centre, variance - 1)
    mean_He3 = lowered.mean(kappa.sigma, degree=3)
    mean_He4 = lowered.mean(kappa.k_r_s_t_u, degree=4)
    mean_He6 = lowered.mean_of_product(kappa.sigma, kappa.sigma)

    b_sum = z * mean_s1 + mean_He3 / 6
    from_statistic = z * (mean_s2 + mean_r2) + z**2 * (mean_s1_squared + mean_r1_squared) / 2
    from_both = z * mean_s1_He3 / 6
    from_density = mean_He4 / 24 + mean_He6 / 72
    c_sum = from_statistic + from_both + from_density
    return b_sum, c_sum


@dataclass(frozen=True, eq=False)
class TrueValues:
    """A hypothesis and the true values. Their cumulants are found when first needed, and serve for any repeats."""

    hypothesis: Hypothesis
    beta: Array
    phi: float

    @cached_property
    def _whitened(self) -> tuple[Cumulants, Array, Array]:
        """The cumulants, which coordinates are tested, and the effect e."""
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
        """The expansion for so many repeats of the design. The information grows with them, and e as its root."""
        cumulants, is_tested, effect = self._whitened
        effect = np.sqrt(repeats) * effect
        b, c = _series(cumulants.repeated(repeats), is_tested, effect)
        return Expansion(self.hypothesis.df, float(effect @ effect), b, c)


def next_order(hypothesis: Hypothesis, beta: Array, phi: float) -> Expansion:
    """The expansion at the true values `beta` and `phi`."""
    return TrueValues(hypothesis, beta, phi).expansion()
