"""The series to order 1/n, centred on the normal linear model. Notebook 13 teaches it.

    refined rate = the normal model's exact rate + (this model's series - the normal model's series)

With few rows for each coefficient, most of the series' error is the price of estimating phi, which the normal model
pays too. The refined rate is still right to order 1/n, and is exact for that model.
"""

from typing import NamedTuple

from replication.arrays import Array
from replication.expansions import normal_model
from replication.expansions.next_order import TrueValues
from replication.expansions.series import Expansion, cautions

# For the last term that is left, as in `Expansion.doubtful`. The benchmark's designs of seed 1 chose them.
LARGE_REMAINDER = 0.05
LARGE_REMAINDER_IN_BULK = 0.1


class Refined(NamedTuple):
    """The four tests' rates at one level, and this model's series with the normal model's last term taken out."""

    rates: Array
    remainder: Expansion
    level: float

    def cautions(self, what: str) -> list[str]:
        doubtful = self.remainder.doubtful(self.level, LARGE_REMAINDER, LARGE_REMAINDER_IN_BULK)
        return cautions(f"refined {what}", self.rates, doubtful)


def refine(truth: TrueValues, repeats: float, series: Expansion, level: float) -> Refined:
    """`series` is that of `truth`. The normal model gets the same n, p and df, and the same effect."""
    hypothesis = truth.hypothesis
    n = repeats * hypothesis.likelihood.n
    p = hypothesis.likelihood.p
    if n <= p:
        raise ValueError(
            f"The model has {p} coefficients and only {n:g} rows, which leaves no residual degrees of freedom to "
            "estimate phi. Repeat the design's rows."
        )
    if hypothesis.phi0 is None:
        exact = normal_model.exact_rates(n, p, series.df, series.noncentrality, level)
        normal = normal_model.normal_series(n, p, series.df, series.noncentrality)
    else:
        ratio = hypothesis.phi0 / truth.phi
        exact = normal_model.exact_rates_for_phi(n, p, ratio, level)
        normal = normal_model.normal_series_for_phi(n, p, ratio)
    rates = exact + series.terms(level).sum(axis=0) - normal.terms(level).sum(axis=0)
    return Refined(rates, series._replace(c=series.c - normal.c), level)
