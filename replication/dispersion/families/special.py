"""Normalising functions and their derivatives, in forms that do not cancel when the precision is large.

SciPy has no complex polygamma, and differences such as 1 - I1/I0 or log(x) - digamma(x) lose a digit for
each digit of x.
"""

from math import factorial

import numpy as np
from numpy.polynomial.polynomial import polyder, polyfromroots
from scipy import special

from replication.arrays import Array


def log_derivative(x: Array, order: int) -> Array:
    """A derivative of log(x); order 0 is the function."""
    if order:
        return (-1) ** (order - 1) * factorial(order - 1) / (x if order == 1 else x**order)
    if np.iscomplexobj(x):  # NumPy's own complex logarithm takes several times as long
        return np.log(np.abs(x)) + 1j * np.arctan(x.imag / x.real)
    return np.log(x)


def half_log(phi: Array, order: int) -> Array:
    """A derivative of log{phi / (2 pi)} / 2, which every family's normaliser approaches as phi grows."""
    return log_derivative(phi / (2 * np.pi) if order == 0 else phi, order) / 2


_ODD = np.arange(1, 18, 2)
_STIRLING = [
    special.bernoulli(18)[2::2] / (_ODD * (_ODD + 1)) * special.poch(_ODD, order) * (-1) ** order for order in range(4)
]
_SHIFT = 10  # beyond this, nine terms of Stirling's series are exact to rounding
_PAIRED = polyfromroots([-k * (_SHIFT - 1 - k) for k in range(_SHIFT // 2)])
_PAIRED_SLOPE = polyder(_PAIRED)


def _leading_terms(x: Array, order: int) -> Array:
    """A derivative of (x - 1/2) log(x) - x."""
    if order == 0:
        return (x - 0.5) * log_derivative(x, 0) - x
    return log_derivative(x, order - 1) - log_derivative(x, order) / 2


def _log_rising_factorial(x: Array, order: int) -> Array:
    """A derivative of log{x (x + 1) ... (x + 9)}; for order 0, its real part."""
    if order > 1:
        return sum(log_derivative(x + step, order) for step in range(_SHIFT))  # type: ignore[return-value]
    # The factors pair off from the two ends, which makes the product a quintic in u.
    u = x * (x + _SHIFT - 1)
    product = _horner(u, _PAIRED)
    if order == 0:
        return np.log(np.abs(product))
    return (2 * x + _SHIFT - 1) * _horner(u, _PAIRED_SLOPE) / product


def _horner(x: Array, coefficients: Array) -> Array:
    """`polyval`, in place."""
    value = np.full_like(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value *= x
        value += coefficient
    return value


def stirling(x: Array, order: int) -> Array:
    """A derivative (0 to 3) of log Gamma(x) less Stirling's approximation, for x with positive real part.

    For order 0, only the real part is right.
    """
    x = np.asarray(x) * 1.0
    near = np.abs(x) < _SHIFT
    inverse = 1 / (x + _SHIFT * near)
    value = np.array(_horner(inverse * inverse, _STIRLING[order]))
    for _ in range(order + 1):
        value *= inverse
    small = x[near]
    value[near] += (
        _leading_terms(small + _SHIFT, order) - _leading_terms(small, order) - _log_rising_factorial(small, order)
    )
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
        value[far] = half_log(large, order) - _horner(1 / large, _BESSEL[order]) / large ** (order + 1)
    return value
