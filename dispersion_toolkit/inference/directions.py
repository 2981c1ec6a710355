"""Mean directions near the *cut*: the direction opposite the origin, which the tan-half link cannot cross."""

from dataclasses import replace

import numpy as np

from dispersion_toolkit.inference.contrasts import Contrast
from dispersion_toolkit.inference.intervals import Interval
from dispersion_toolkit.inference.maximum import Maximum, find_maximum
from replication.arrays import Array
from replication.dispersion.kernels import make_kernel
from replication.dispersion.links import Identity, TanHalf


def has_a_cut(maximum: Maximum) -> bool:
    kernel = maximum.likelihood.kernel
    return kernel.family.circular and isinstance(kernel.link, TanHalf)


def is_only_groups(maximum: Maximum) -> bool:
    """Whether each group has a direction of its own, and nothing else moves it. A constant is one such group."""
    position, regression = maximum.spec.position, maximum.spec.regression
    if not regression.likelihood.linear or set(position.covariates) != set(position.levels()):
        return False
    has_offset = regression.eta(np.zeros_like(maximum.beta)).any()
    groups = np.unique(regression.jacobian(maximum.beta), axis=0)
    return len(groups) == regression.predictor.p and bool(groups.any(axis=1).all()) and not has_offset


def uncut(maximum: Maximum) -> Maximum:
    """For groups alone, the same fit with the identity link, which has no cut. Any other fit stays as it is."""
    return with_identity_link(maximum) if has_a_cut(maximum) and is_only_groups(maximum) else maximum


def with_identity_link(maximum: Maximum) -> Maximum:
    spec = maximum.spec
    kernel = make_kernel(spec.scale.family, Identity())
    return find_maximum(replace(spec, regression=spec.regression.replace(kernel=kernel)))


def reaches_the_cut(maximum: Maximum, eta: Array, half_width: Array) -> Array:
    """Whether an interval of this half-width for eta would, on the scale of the angle, run past the cut."""
    if not has_a_cut(maximum):
        return np.zeros(np.shape(eta), bool)
    link = maximum.likelihood.kernel.link
    slope, _ = link.derivatives(eta)
    return np.abs(link.theta(eta)) + slope * half_width >= np.pi


def is_cut(contrast: Contrast, interval: Interval) -> bool:
    """Whether an interval for a fitted eta would reach the cut, if both its arms were as long as the longer."""
    if not has_a_cut(contrast.maximum):
        return False
    estimate, *limits = contrast.maximum.likelihood.kernel.link.theta(np.array([*interval.limits.values()]))
    longer_arm = np.abs(np.subtract(limits, estimate)).max()
    return bool(abs(estimate) + longer_arm >= np.pi - 1e-9)


def about_the_cut(maximum: Maximum, eta: float) -> str:
    """Why the interval at this eta misleads, and the origin that puts the cut furthest from the fitted directions."""
    scale = maximum.spec.scale
    direction = float(scale.outward(maximum.likelihood.kernel.link.theta(np.array(eta))))
    middle = float(scale.outward((maximum.theta.min() + maximum.theta.max()) / 2))
    return (
        f"The interval around {direction:.3g}{scale.unit} is cut, and may be far out: the tan-half link cannot cross "
        f"the direction opposite the origin. Try origin={middle:.4g}, the middle of the fitted directions."
    )
