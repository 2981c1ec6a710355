"""Small designs drawn at random, by the rule that notebook 08 states. Its benchmark draws others by the same rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from replication.arrays import Array
from replication.dispersion.families import Family, find_family
from replication.dispersion.kernels import make_kernel
from replication.dispersion.links import find_link
from replication.printing import WORDS
from replication.regression import Regression

USUAL_LINKS = {
    "von_mises": ["tan_half", "identity"],
    "gamma": ["log", "inverse", "identity"],
    "inverse_gaussian": ["log", "inverse"],
}
LAYOUTS = ["equal groups", "unequal groups", "uniform covariates", "skewed covariates"]
MOST_TESTED = 3
BASELINE = np.array([0.5, 1, 1.5])  # the least, middle and greatest eta under the null, on the family's default link


class RandomDesign(NamedTuple):
    """A model, the arguments of its `power_curve`, and how it came about. The last tested coefficient moves."""

    model: Regression
    coef: pd.Series
    phi: float
    null: dict[str, float]
    features: dict[str, Any]


def usual_models(families: Sequence[str | Family]) -> list[tuple[str | Family, Any]]:
    """Each family with each of its usual links, or else with its default."""
    return [(family, link) for family in families for link in USUAL_LINKS.get(find_family(family).name, [None])]


@dataclass(frozen=True)
class DesignRule:
    """The values from which a design's rows, coefficients and precision are drawn.

    A precision is that of a gamma response with the log link. Another family gets the phi that matches it.
    """

    n_values: Sequence[int]
    p_values: Sequence[int]
    phi_values: Sequence[float]

    def draw(self, family: str | Family, link: Any, rng: np.random.Generator) -> RandomDesign:
        n = int(rng.choice(self.n_values))
        p = int(rng.choice(self.p_values))
        gamma_phi = float(rng.choice(self.phi_values))
        layout = str(rng.choice(LAYOUTS))
        several = p > 2 and rng.random() < 0.5
        q = int(rng.integers(2, min(MOST_TESTED, p - 1) + 1)) if several else 1

        untested = pd.DataFrame(rng.random((n, p - q - 1))).add_prefix("z")
        tested = pd.DataFrame(_tested_columns(layout, n, q, rng)).add_prefix("x")
        model = Regression(pd.concat([pd.Series(1.0, range(n), name="one"), untested, tested], axis=1), family, link)

        coef = _under_the_null(model)
        coef[tested.columns[-1]] = 1e-6  # this gives the line its direction
        phi = matched_phi(model.family, gamma_phi)
        family_name, link_name = (WORDS.get(name, name) for name in (model.family.name, model.kernel.link.name))
        features: dict[str, Any] = {"family": family_name, "link": link_name, "layout": layout}
        features |= {"n": n, "p": p, "tested": q, "gamma_phi": gamma_phi}
        return RandomDesign(model, coef, phi, dict.fromkeys(tested, 0.0), features)


def _tested_columns(layout: str, n: int, q: int, rng: np.random.Generator) -> Array:
    if layout == "uniform covariates":
        return rng.random((n, q))
    if layout == "skewed covariates":
        return rng.exponential(size=(n, q))
    each = max(1, n // (q + 1) if layout == "equal groups" else n // 5)  # the first group has the rest
    group = np.arange(n) // each
    return (group[:, None] == np.arange(q)).astype(float)


def _baseline_theta(family: Family) -> Array:
    return find_link(family.default_link).theta(BASELINE)


def _under_the_null(model: Regression) -> pd.Series:
    """Theta covers the same values whatever the link. It rises with the first untested covariate, if there is one."""
    with np.errstate(all="ignore"):
        least, middle, greatest = model.kernel.link.eta(_baseline_theta(model.family))
    if not np.isfinite([least, middle, greatest]).all():
        raise ValueError(f"The baseline of these designs leaves {model.kernel.range_text}. Choose another link.")
    coef = pd.Series(0.0, model.names)
    if "z0" in coef:
        coef[["one", "z0"]] = least, greatest - least
    else:
        coef["one"] = middle
    return coef


def matched_phi(family: Family, gamma_phi: float) -> float:
    """The phi at which a middling row says as much about eta, on the default link, as a gamma row at `gamma_phi`."""
    kernel = make_kernel(family, find_link(family.default_link))

    def excess(phi: float) -> float:
        return float(phi * kernel.weight(BASELINE[1:2], np.array(phi))[0] - gamma_phi)

    if excess(1e-8) > 0:
        raise ValueError(f"No {family.name} response is as dispersed as a gamma with phi = {gamma_phi:g}.")
    return optimize.brentq(excess, 1e-8, 1e12)
