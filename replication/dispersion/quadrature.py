"""Expectations under any continuous family, from its log density alone."""

import numpy as np
from scipy import special

from replication.arrays import Array
from replication.dispersion.families import Family
from replication.dispersion.families.secant import HyperbolicSecant

NODES = 129
_REACH = 5.5  # sinh of this is 122 standard deviations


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
