"""Quantile residuals (Dunn and Smyth), for any family."""

import numpy as np
from scipy import integrate, special

from replication.arrays import Array
from replication.dispersion.families import Family
from replication.inputs.responses import wrap

CHUNK = 2000  # integrals at a time, which bounds the memory


def quantile_residuals(family: Family, y: Array, theta: Array, phi: Array) -> Array:
    """The normal quantile of each response's distribution function. An angle counts from opposite its mean.

    The tail on the far side of theta is integrated, in logarithms, so an outlier keeps its size.
    """
    y, theta, phi = np.broadcast_arrays(y, theta, phi)
    parts = zip(*(np.array_split(array.ravel(), 1 + y.size // CHUNK) for array in (y, theta, phi)), strict=True)
    return np.concatenate([_residuals(family, *part) for part in parts]).reshape(y.shape)


@np.errstate(all="ignore")
def _residuals(family: Family, y: Array, theta: Array, phi: Array) -> Array:
    low, high = (theta - np.pi, theta + np.pi) if family.circular else family.support
    y = theta + wrap(y - theta) if family.circular else y
    sign = np.where(y > theta, 1.0, -1.0)
    end = np.where(y > theta, high, low)
    # A finite tail is measured from its end, where the density may be singular; an infinite one from y.
    finite, spread = np.isfinite(end), 1 / np.sqrt(-phi * family.expectations(theta, phi)[0])
    origin, unit = np.where(finite, end, y), np.where(finite, y - end, sign * spread)

    def log_density(u: Array, origin: Array, unit: Array, theta: Array, phi: Array) -> Array:
        return np.nan_to_num(family.logpdf(origin + unit * u, theta, phi), nan=-1e300, neginf=-1e300, posinf=-1e300)

    limit, arguments = np.where(finite, 1, np.inf), (origin, unit, theta, phi)
    tail = integrate.tanhsinh(log_density, 0, limit, args=arguments, log=True, rtol=np.log(1e-9), minlevel=4)
    return -sign * special.ndtri_exp(np.minimum(tail.integral.real + np.log(np.abs(unit)), -1e-16))
