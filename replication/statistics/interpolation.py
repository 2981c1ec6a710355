"""Costly smooth functions of two variables, at very many points, by Chebyshev interpolation that checks itself."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from replication.arrays import Array

DEGREES = (15, 9)
TOLERANCE = 1e-5  # for the last two coefficients in each variable. It is relative, for a function that exceeds 1
FEWEST_POINTS = 400  # for fewer, the function itself costs hardly more than the 160 nodes
CHUNK = 1000  # points at a time, so that their polynomials stay in cache

_NODES = [chebpts1(degree + 1) for degree in DEGREES]
_GRID = np.array(np.meshgrid(*_NODES, indexing="ij")).reshape(2, -1)
_TO_COEFFICIENTS = [np.linalg.inv(chebvander(nodes, degree)) for nodes, degree in zip(_NODES, DEGREES, strict=True)]


def interpolated(function: Callable[[Array], Array], points: Array) -> Array:
    """`function(points)`, for finite points of shape (2, m). The result has a row for each function, and m columns.

    One polynomial is fitted over the box that holds the points. If its last coefficients are not negligible, or a
    node has no value, the box is halved. A box with few points is left to the function itself.
    """
    if points.shape[1] < FEWEST_POINTS:
        return function(points)
    low = points.min(axis=1, keepdims=True)
    high = points.max(axis=1, keepdims=True)
    middle = (low + high) / 2
    half_width = (high - low) / 2

    at_nodes = function(middle + half_width * _GRID)
    on_grid = at_nodes.reshape(-1, *map(len, _NODES))
    coefficients = _TO_COEFFICIENTS[0] @ on_grid @ _TO_COEFFICIENTS[1].T
    scale = np.maximum(np.abs(at_nodes).min(axis=1), 1)
    sizes = np.abs(coefficients / scale[:, None, None]).max(axis=0)
    tails = np.array([sizes[-2:].max(), sizes[:, -2:].max()])
    if (tails < TOLERANCE).all():
        in_box = (points - middle) / np.where(half_width > 0, half_width, 1)
        rows, columns = np.nonzero(sizes > TOLERANCE / 100)
        return _evaluated(coefficients[:, : rows.max(initial=0) + 1, : columns.max(initial=0) + 1], in_box)

    axis = np.argmax(tails if np.isfinite(tails).all() else half_width)
    upper = points[axis] > middle[axis]
    if upper.all() or not upper.any():
        return function(points)
    values = np.empty((len(at_nodes), points.shape[1]))
    for half in (upper, ~upper):
        values[:, half] = interpolated(function, points[:, half])
    return values


def _evaluated(coefficients: Array, points: Array) -> Array:
    """Chebyshev series with coefficients of shape (functions, terms, terms), at points in the square [-1, 1]^2."""
    functions, first_terms, second_terms = coefficients.shape
    first = chebvander(points[0], first_terms - 1).T
    second = chebvander(points[1], second_terms - 1).T
    flat = coefficients.reshape(functions, -1)
    values = np.empty((functions, points.shape[1]))
    for start in range(0, points.shape[1], CHUNK):
        part = slice(start, start + CHUNK)
        products = first[:, None, part] * second[:, part]
        values[:, part] = flat @ products.reshape(flat.shape[1], -1)
    return values
