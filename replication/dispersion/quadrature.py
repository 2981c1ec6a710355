"""Expectations under any continuous family, from its log density alone."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from replication.arrays import Array
from replication.dispersion.families import Family
from replication.dispersion.families.secant import HyperbolicSecant

if TYPE_CHECKING:
    from replication.dispersion.kernels import Kernel

NODES = 129
BLOCK = 200  # rows at a time, so that the quadrature's arrays stay in cache
ACCURACY = 1e-3  # of the quadrature's mass and information
_REACH = 5.5  # sinh of this is 122 standard deviations


@np.errstate(all="ignore")
def row_derivatives(kernel: "Kernel", eta: Array, precision: Array) -> tuple[Array, Array]:
    """Each row's log-likelihood derivatives at the `nodes`, and their probabilities; NaN where the rule is inaccurate.

    The first axis holds A and U, the derivatives in eta and in zeta = log(phi), and then H and G, the second ones.
    The mixed derivative is A again.
    """
    family = kernel.family
    y, probability = nodes(family, kernel.link.theta(eta), precision)
    loss, slope, curvature = kernel.terms(kernel.prepare(y), np.broadcast_to(eta, y.shape))
    a = precision * slope
    u = precision * (family.c(y, precision, 1) - loss)
    g = u + precision**2 * family.c(y, precision, 2)

    mass = probability.sum(axis=0)
    information = np.sum(probability * a**2, axis=0) / (precision * kernel.weight(eta, precision))
    accurate = (np.abs(mass - 1) < ACCURACY) & (np.abs(information - 1) < ACCURACY)
    return np.array([a, u, -precision * curvature, g]), np.where(accurate, probability, np.nan)


def centred(functions: Array, probability: Array) -> Array:
    """Functions at the nodes, less their means."""
    return functions - np.einsum("fkl,kl->fl", functions, probability / probability.sum(axis=0))[:, None]


@np.errstate(all="ignore")
def nodes(family: Family, theta: Array, phi: Array) -> tuple[Array, Array]:
    """Values of y along a new first axis, and their probabilities, which add up to 1 if the rule is accurate.

    The trapezoid rule converges very fast for a smooth function that dies away, so each support is mapped to a line.
    """
    scale = 1 / np.sqrt(-phi * family.expectations(theta, phi)[0])
    evenly = np.linspace(-1, 1, NODES).reshape(-1, *[1] * theta.ndim)
    step = 2 / (NODES - 1)
    if family.circular:  # midpoints, round the circle or as far as there is any mass
        reach = np.minimum(np.pi, 12 * scale)
        y = theta + reach * evenly * (1 - 1 / NODES)
        width = 2 * reach / NODES
    elif isinstance(family, HyperbolicSecant):  # its peak is far narrower than its standard deviation when phi is small
        middle, reach = family.span(theta, phi)
        y = np.sinh(middle + reach * evenly)
        width = np.hypot(1, y) * reach * step
    else:
        y, slope = stretched(family.support, theta, theta, scale, np.sinh(_REACH * evenly))
        width = slope * np.cosh(_REACH * evenly) * _REACH * step
    probability = np.exp(family.logpdf(y, theta, phi)) * width
    usable = (probability > 1e-200) & np.isfinite(probability)
    return np.where(usable, y, theta), np.where(usable, probability, 0)


def stretched(support: tuple[float, float], start: Array, theta: Array, scale: Array, v: Array) -> tuple[Array, Array]:
    """y about v scales from `start`, and dy/dv. Near an end of the support it moves in logarithms."""
    low, high = support
    if np.isinf(low) and np.isinf(high):
        return start + scale * v, scale
    if np.isinf(low) or np.isinf(high):
        end = high if np.isinf(low) else low
        rate = np.arcsinh(scale / np.abs(theta - end))
        offset = (start - end) * np.exp(rate * v)
        return end + offset, np.abs(offset) * rate
    position = (theta - low) / (high - low)
    rate = np.arcsinh(scale / ((high - low) * position * (1 - position)))
    logit = np.log((start - low) / (high - start)) + rate * v
    share = special.expit(logit)
    return low + (high - low) * share, (high - low) * share * special.expit(-logit) * rate
