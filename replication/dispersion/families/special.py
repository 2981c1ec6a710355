"""Normalising functions and their derivatives, in forms that do not cancel when the precision is large.

SciPy has no complex polygamma, and differences such as 1 - I1/I0 or log(x) - digamma(x) lose a digit for
each digit of x.
"""

from math import factorial

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from replication.arrays import Array


def log_derivative(x: Array, order: int) -> Array:
    """A derivative of log(x); order 0 is the function."""
    return np.log(x) if order == 0 else (-1) ** (order - 1) * factorial(order - 1) / x**order


def half_log(phi: Array, order: int) -> Array:
    """A derivative of log{phi / (2 pi)} / 2, which every family's normaliser approaches as phi grows."""
    return log_derivative(phi / (2 * np.pi) if order == 0 else phi, order) / 2


_ODD = np.arange(1, 18, 2)
_STIRLING = [
    special.bernoulli(18)[2::2] / (_ODD * (_ODD + 1)) * special.poch(_ODD, order) * (-1) ** order for order in range(4)
]
_SHIFT = 10  # beyond this, nine terms of Stirling's series are exact to rounding


def _leading_terms(x: Array, order: int) -> Array:
    """A derivative of (x - 1/2) log(x) - x."""
    if order == 0:
        return (x - 0.5) * np.log(x) - x
    return log_derivative(x, order - 1) - log_derivative(x, order) / 2


def stirling(x: Array, order: int) -> Array:
    """A derivative (0 to 3) of log Gamma(x) less Stirling's approximation, for x with positive real part."""
    x = np.asarray(x) * 1.0
    near = np.abs(x) < _SHIFT
    inverse = 1 / np.where(near, x + _SHIFT, x)
    value = np.array(polyval(inverse**2, _STIRLING[order]) * inverse ** (order + 1))
    small = x[near]
    recurrence = sum(log_derivative(small + step, order) for step in range(_SHIFT))
    value[near] += _leading_terms(small + _SHIFT, order) - _leading_terms(small, order) - recurrence
    return value


def _bessel_series(terms: int) -> list[Array]:
    """Coefficients in 1/x of log{sqrt(2 pi x) exp(-x) I0(x)} and its derivatives.

    They follow from the Riccati equation r' = 1 - r/x - r^2 for r = I1/I0, with 1 - r = sum of a[k] / x^k.
    """
    a = [0.0, 0.5]
    for k in range(2, terms + 2):
        a.append(((k - 2) * a[k - 1] + sum(a[j] * a[k - j] for j in range(1, k))) / 2)
    powers = np.arange(1, terms + 1)
    return [np.array(a[2:]) / powers * special.poch(powers, order) * (-1) ** order for order in range(4)]


_BESSEL = _bessel_series(18)
_BESSEL_FROM = 30


def bessel_ratio(phi: Array) -> Array:
    """r(phi) = I1(phi) / I0(phi), the mean cosine of a von Mises angle."""
    return special.i1e(phi) / special.i0e(phi)


def von_mises_normaliser(phi: Array, order: int) -> Array:
    """A derivative (0 to 3) of phi - log{2 pi I0(phi)}."""
    phi = np.asarray(phi, dtype=float)
    if order == 0:
        return -np.log(2 * np.pi * special.i0e(phi))
    r = bessel_ratio(phi)
    slope = 1 - r / phi - r**2
    if order == 1:
        value = np.array(1 - r)
    elif order == 2:
        value = np.array(-slope)
    else:
        value = np.array((2 * r + 1 / phi) * slope - r / phi**2)
    if (far := phi > _BESSEL_FROM).any():
        large = phi[far]
        value[far] = half_log(large, order) - polyval(1 / large, _BESSEL[order]) / large ** (order + 1)
    return value
