"""Examples, and an independent route to the four statistics, that several test files use."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import integrate, optimize

from dispersion_toolkit.inference.fit import fit_at
from dispersion_toolkit.inference.maximum import Maximum, warn_of_doubts
from dispersion_toolkit.model import regression_of
from dispersion_toolkit.scouting import explore
from replication import Model, ProperFamily, periwinkles
from replication.dispersion.families import FAMILIES
from replication.dispersion.links import find_link
from replication.fitting.maximum import best_maximum

ROOT = Path(__file__).parents[1]
THETA = dict.fromkeys(FAMILIES, 1.3) | {"simplex": 0.3, "mccullagh": 0.45}  # a typical value for each family


class LogNormal(ProperFamily):
    """A user's family, which can only sample at one precision at a time."""

    support, default_link = (0, np.inf), "log"

    def t(self, y, theta):
        return -(np.log(y / theta) ** 2) / 2

    def derivatives(self, y, theta):
        return np.log(y / theta) / theta, -(1 + np.log(y / theta)) / theta**2

    def expectations(self, theta, phi):
        return -1 / theta**2, 3 / theta**3, 2 / theta**3

    def base(self, y):
        return -np.log(y)

    def a2(self, phi, order):
        return [np.log(phi / (2 * np.pi)), 1 / phi, -1 / phi**2, 2 / phi**3][order] / 2

    def sample(self, rng, theta, phi):
        return rng.lognormal(np.log(theta), float(phi) ** -0.5)


def covariates(n=40, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).random((n, 2)), columns=["x", "z"])


def example(family, link=None, n=40, phi=12.0, seed=0):
    """Covariates x and z, and a response y whose theta lies between 0.7 and 1.1 times the family's typical value."""
    data, link = covariates(n, seed), find_link(link or FAMILIES[family].default_link)
    low, high = link.eta(np.array([0.7, 1.1]) * THETA[family])
    theta = link.theta(low + (high - low) * (0.8 * data.x.to_numpy() + 0.2 * data.z.to_numpy()))
    return data.assign(y=FAMILIES[family].sample(np.random.default_rng(seed + 1), theta, phi))


def winkles(**changes):
    options = {"family": "von_mises", "angles": "degrees", "origin": 180} | changes
    return Model("direction ~ distance", options.pop("data", periwinkles()), **options)


def simulated_fits(right_side, data, family, coef, phi, replications):
    """`Model.fit` for each sample of a study with seed 1. They are searched as one batch, which is far quicker."""
    experiment = regression_of(Model(f"~ {right_side}", data, family)).experiment(coef, phi, coef, seed=1)
    y = experiment.draw(0)[:, :replications]
    model = Model(f"y ~ {right_side}", data.assign(y=y[:, 0]), family)
    regression = regression_of(model)
    climbs = explore(regression.likelihood, y, len(coef), None)
    first = model.fit()
    fits = []
    for j in range(replications):
        own = [climb.take(slice(j, j + 1)) for climb in climbs]
        found = best_maximum(regression, y[:, [j]], own, first._maximum.failure, "The fit")
        maximum = Maximum(**vars(found), spec=replace(model._spec, data=data.assign(y=y[:, j]), y=found.y))
        warn_of_doubts(maximum)
        fits.append(fit_at(maximum))
    np.testing.assert_allclose([*fits[0].coef, *fits[0].se, fits[0].phi], [*first.coef, *first.se, first.phi], 1e-7)
    return fits


def expect(family, function, theta, phi):
    """E function(Y), by adaptive quadrature."""
    low, high = (theta - np.pi, theta + np.pi) if family.circular else family.support

    def integrand(y):
        with np.errstate(all="ignore"):
            density = np.exp(family.logpdf(np.array(y), np.array(theta), np.array(phi)))
        return density * function(np.array(y)) if density > 0 else 0.0

    return sum(integrate.quad(integrand, *ends, epsabs=1e-11, limit=200)[0] for ends in [(low, theta), (theta, high)])


def slope(function, x, h=1e-4):
    """A five-point derivative."""
    return (8 * (function(x + h) - function(x - h)) - function(x + 2 * h) + function(x - 2 * h)) / (12 * h)


def summit(function, start):
    """The maximum of a function and where it is, without derivatives."""

    def objective(x):
        with np.errstate(all="ignore"):
            height = function(x)
        return -height if height > -np.inf else 1e300

    for _ in range(3):
        result = optimize.minimize(objective, start, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12})
        start = result.x
    return -result.fun, result.x


def by_definition(family, theta, y, start, value):
    """Section 2's statistics for 'the last coefficient is `value`', from the log density alone.

    `theta` maps coefficients to theta. Parameter vectors end with log(phi).
    """

    def loglik(x):
        return family.logpdf(y, theta(x[:-1]), np.exp(x[-1])).sum()

    def variance(x):
        jacobian = np.array([slope(lambda h, e=e: theta(x[:-1] + h * e), 0.0) for e in np.eye(len(x) - 1)])
        weight = -np.exp(x[-1]) * family.expectations(theta(x[:-1]), np.exp(x[-1]))[0]
        return np.linalg.inv((jacobian * weight) @ jacobian.T)[-1, -1]

    high, full = summit(loglik, start)
    low, rest = summit(lambda x: loglik(np.insert(x, -1, value)), np.delete(start, -2))
    null = np.insert(rest, -1, value)
    score, shift = slope(lambda b: loglik(np.insert(rest, -1, b)), value), full[-2] - value
    return full, [2 * (high - low), shift**2 / variance(full), score**2 * variance(null), score * shift]


def set_width(browser, width):
    screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
