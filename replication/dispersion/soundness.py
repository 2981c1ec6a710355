"""Whether the methods of a family, or of a link, agree with one another.

A derivative is compared with a finite difference, an expectation with a quadrature, and the sampler with the density.
Each comparison carries a margin for its own numerical error, so what cannot be decided is not called a slip. Nor is an
exception: a family may refuse some phi, or have no sampler.
"""

import random
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from time import process_time
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
from scipy import special

from replication.arrays import Array
from replication.dispersion.families import Family, ProperFamily
from replication.dispersion.families.counts import Discrete, Quasi
from replication.dispersion.links import LINKS, Link
from replication.dispersion.quadrature import stretched
from replication.errors import warn

TOLERANCE = 1e-3  # relative, and loose enough for a method that is itself numerical
SAFETY = 10  # times the estimate of a numerical error
STEP = 1e-3  # of a finite difference, relative to the scale of its argument
PHIS = (0.6, 2.0, 5.0, 30.0)  # not 1, at which phi and 1/phi agree
WEIGHTS = (1.0, 4.0)  # in their place, for counts
NODES = 2046  # a multiple of 3
REACH = 16  # sinh of this is 4 million widths
BINS = 16
DRAWS = 50_000  # at each theta and phi, or as many as `SECONDS` allow
SECONDS = 0.03
LEVEL = 1e-7  # of the sampler's chi-square test
MISFIT = 0.02  # Cohen's w, which a sampler by numerical inversion may have

_checked: dict[tuple[type, bytes | str], Family | Link] = {}


class Comparison(NamedTuple):
    """The relative `error` of a method's value, and the `margin` that numerical error could explain."""

    error: float
    margin: float
    detail: str = ""

    @property
    def right(self) -> bool:
        return self.error <= TOLERANCE

    @property
    def wrong(self) -> bool:
        return self.error > TOLERANCE + self.margin


class Estimate(NamedTuple):
    """A numerical derivative or integral, with an estimate of its absolute error."""

    value: Any
    error: Any = 0.0


Comparisons = Iterator[tuple[str, Comparison]]


def check_once(family: Family, link: Link) -> None:
    """Warn of each slip in a user's own family or link, if this process meets it for the first time."""
    if _is_new(family):
        for slip in family_slips(family):
            warn(f"In the {family.name} family, {slip}. Results that depend on it cannot be trusted.")
    if _is_new(link):
        theta_range = max(family.support[0], link.domain[0]), min(family.support[1], link.domain[1])
        for slip in link_slips(link, theta_range):
            warn(f"In the {link.name} link, {slip}. Results that depend on it cannot be trusted.")


def _is_new(part: Family | Link) -> bool:
    """Whether it is a user's own, and unlike any met so far. A redefined class is new, and so are other parameters."""
    is_ours = type(part).__module__.startswith("replication.dispersion.")
    if is_ours and (not vars(part) or part in LINKS.values()):
        return False
    key = type(part), _parameters(part)
    if key in _checked or any(part is each for each in _checked.values()):
        return False
    _checked[key] = part
    return True


def _parameters(part: Family | Link) -> bytes | str:
    """Its attributes, in a form that is the same for the copy that each of a worker's tasks gets."""
    try:
        return cloudpickle.dumps(vars(part))
    except Exception:
        return repr(vars(part))


def family_slips(family: Family) -> list[str]:
    """What is wrong with a family, without the consequences that one slip has for the methods that follow from it."""
    phis = WEIGHTS if isinstance(family, Discrete) else PHIS
    thetas = _points(*family.support)[[1, 3]]
    found = {(theta, phi): compare_family(family, theta, phi) for phi in phis for theta in thetas}
    wrong = _confirmed(found)
    c = "`a2`" if isinstance(family, ProperFamily) else "`c`"
    from_variance = type(family).derivatives is Discrete.derivatives
    derivatives = "`variance`" if from_variance else "`derivatives`"

    # 1. All else rests on the density. A slip in t, or in c, also shows against that method's own derivative.
    if "t" in wrong:
        return [f"`t` must be 0 at y = theta, and negative elsewhere {wrong['t']}"]
    if "mass" in wrong:
        suspect = "`t`" if "t'" in wrong else f"{c} of order 0" if "c1" in wrong else _normaliser(family, c, found)
        return [f"{suspect} is wrong: the density does not integrate to 1 {wrong['mass']}"]
    if not any("mass" in each and each["mass"].right for each in found.values()):
        derivatives = f"`t` or {derivatives}"

    # 2. Each chain is blamed for its first slip alone.
    in_theta = {
        "t'": f"{derivatives} gives a wrong first derivative of t",
        "t''": f"{derivatives} gives a wrong second derivative of t",
    } | {name: f"`expectations` gives a wrong {name}" for name in ("D2", "dD2/dtheta", "D3")}
    in_phi = {f"c{order}": f"{c} of order {order} is not the derivative of order {order - 1}" for order in (1, 2, 3)}
    in_phi |= {name: f"`alphas` gives a wrong {name}" for name in ("alpha_2", "alpha_3", "alpha_2'")}
    in_draws = {
        "shape": "`sample` must give one draw for each element of theta",
        "seed": "`sample` must draw from `rng` alone, or no seed can repeat a study",
        "draws": "`sample` does not draw from the density",
    }
    chains = [
        [f"{text} {wrong[name]}" for name, text in chain.items() if name in wrong]
        for chain in (in_theta, in_phi, in_draws)
    ]
    return [slips[0] for slips in chains if slips]


def _confirmed(found: dict[tuple[float, float], dict[str, Comparison]]) -> dict[str, str]:
    """The comparisons that fail, each with its worst case.

    A family may hold for some phi only. So a comparison must fail at two of them, or at the only one that allows it.
    """
    wrong = {}
    for name in {name for each in found.values() for name in each}:
        cases = {place: each[name] for place, each in found.items() if name in each}
        tried = {phi for (_, phi), case in cases.items() if not np.isnan(case.error)}
        failed = {place: case for place, case in cases.items() if case.wrong}
        if failed and len({phi for _, phi in failed}) >= min(2, len(tried)):
            (theta, phi), worst = max(failed.items(), key=lambda item: item[1].error)
            wrong[name] = f"(at theta = {theta:g} and phi = {phi:g}, {worst.detail})"
    return wrong


def _normaliser(family: Family, c: str, found: dict[tuple[float, float], dict[str, Comparison]]) -> str:
    """Which of base and c spoils the mass. Only a term in y makes it vary with theta; either may hold a constant."""
    errors = {place: each["mass"].error for place, each in found.items() if "mass" in each}
    if not isinstance(family, ProperFamily) or np.ptp([*errors.values()]) < TOLERANCE:
        return f"`base` or {c}"
    spreads = [np.ptp([error for (_, at), error in errors.items() if at == phi]) for _, phi in errors]
    return "`base`" if max(spreads) > TOLERANCE else c


def compare_family(family: Family, theta: float, phi: float, draws: int | None = None) -> dict[str, Comparison]:
    """Every comparison that can be made at one theta and phi, by name. `draws` lifts the sampler's limit of time."""
    found: dict[str, Comparison] = {}
    with _isolated():
        place = _Place(deepcopy(family), theta, phi)
        found.update(place.compare_t())
        if isinstance(family, Quasi):  # it has no density
            return found
        rule = place.quadrature()
        if not rule.mean(1.0).error < 0.01:  # the integral may not even exist
            return found
        mass = np.exp(rule.log_mass)
        found["mass"] = Comparison(abs(rule.log_mass), SAFETY * rule.mean(1.0).error, f"it integrates to {mass:.5g}")
        steps = [] if isinstance(family, Discrete) else [place.compare_c()]
        if found["mass"].right:
            steps += [place.compare_expectations(rule), place.compare_sample(rule, draws), place.compare_alphas(rule)]
        for step in steps:
            with suppress(Exception):
                found.update(step)
    return found


class _Rule(NamedTuple):
    """A quadrature: a column of increasing nodes y, and their probabilities, which were scaled to add up to 1."""

    y: Array
    probability: Array
    log_mass: float
    at_a_cut: Array  # the nodes beyond which some of the support is left out
    exact: bool  # whether it is a sum over counts

    def mean(self, values: Any) -> Estimate:
        """Its error is judged by the three rules that take every third node, and by the terms at a cut."""
        terms = self.probability * values
        coarse = 0 if self.exact else max(abs(3 * terms[first::3].sum() - terms.sum()) for first in range(3))
        return Estimate(terms.sum(), coarse + NODES * np.abs(terms[self.at_a_cut]).sum())


class _Place:
    """A family at one theta and phi. Its methods get what a fit gives them: a column of rows, and phi as an array."""

    def __init__(self, family: Family, theta: float, phi: float) -> None:
        self.family = family
        self.theta = theta
        self.phi = np.array([phi])
        self.width = self._width()
        self.step = STEP * min(self.width, _room(theta, *family.support))
        self.near = self._away(self.width, np.linspace(-3, 3, 12)[:, None])[0]

    def _away(self, width: Any, v: Any) -> tuple[Array, Array]:
        """y about v widths from theta, and dy/dv."""
        theta = np.array(self.theta)
        return stretched((-np.inf, np.inf) if self.family.circular else self.family.support, theta, theta, width, v)

    def _width(self) -> float:
        """How far y goes before phi t changes by 1/2. D2 would tell, but it may be the slip."""
        widths = np.geomspace(1e-9, 1e9, 121)[:, None]
        y = self._away(widths, np.array([-1, 1]))[0]
        t = self._at(self.family.t, y)
        far = (self.phi * np.abs(t - t[0]) > 0.5).any(axis=1)
        return widths[far].min() if far.any() else 1.0

    def _at(self, method: Callable[[Array, Array], Any], y: Array, theta: float | None = None) -> Any:
        return method(y, np.full(y.shape, self.theta if theta is None else theta))

    def compare_t(self) -> Comparisons:
        family, y = self.family, self.near
        highest = np.fmax.reduce(self._at(family.t, y), axis=None)
        peak = self._at(family.t, np.array([[self.theta]])).item()
        worst = highest if highest > abs(peak) else peak
        yield "t", Comparison(abs(worst), 0, f"it reaches {worst:.5g}")
        first, second = self._at(family.derivatives, y)
        yield "t'", _compare(first, _slope(lambda at: self._at(family.t, y, at), self.theta, self.step))
        slope = _slope(lambda at: self._at(family.derivatives, y, at)[0], self.theta, self.step)
        yield "t''", _compare(second, slope)

    def compare_c(self) -> Comparisons:
        def of_order(order: int) -> Comparison:
            slope = _slope(lambda phi: self.family.c(self.near, phi, order - 1), self.phi, STEP * self.phi)
            return _compare(self.family.c(self.near, self.phi, order), slope)

        for order in (1, 2, 3):
            yield f"c{order}", of_order(order)

    def quadrature(self) -> _Rule:
        """Midpoints, as in `quadrature.nodes` but finer and further out; or the counts themselves."""
        family, phi = self.family, self.phi
        low, high = family.support
        evenly = (2 * np.arange(NODES)[:, None] + 1) / NODES - 1
        inside: Any = True
        if isinstance(family, Discrete):
            y = low + np.arange(NODES)[:, None] / phi
            y = y[y[:, 0] <= high]
            length, complete = np.ones_like(y), (True, len(y) < NODES)
        elif family.circular:
            y = self.theta + np.pi * evenly
            length, complete = np.full_like(y, 2 * np.pi / NODES), (True, True)
        else:
            y, slope = self._away(self.width, np.sinh(REACH * evenly))
            length = slope * np.cosh(REACH * evenly) * 2 * REACH / NODES
            inside, complete = (low < y) & (y < high), (False, False)
        y = np.where(inside, y, self.theta)
        log_terms = phi * self._at(family.t, y) + family.c(y, phi, 0) + family.base(y) + np.log(length)
        log_terms = np.where(inside & np.isfinite(log_terms), log_terms, -np.inf)
        log_mass = float(special.logsumexp(log_terms))
        probability = np.exp(log_terms - log_mass)
        kept = probability[:, 0] > 1e-40
        padded = np.r_[complete[0], kept, complete[1]]
        at_a_cut = ~(padded[:-2] & padded[2:])
        rows = np.flatnonzero(kept)[np.argsort(y[kept, 0], kind="stable")]
        return _Rule(y[rows], probability[rows], log_mass, at_a_cut[rows], isinstance(family, Discrete))

    def compare_expectations(self, rule: _Rule) -> Comparisons:
        """D2 = E t'' = -phi E t'^2, and D3 = dD2/dtheta - phi E t't''. Where t has a corner, the first two differ."""

        def given(theta: float) -> tuple[Array, Array, Array]:
            return self.family.expectations(np.array([[theta]]), self.phi)

        first, second = self._at(self.family.derivatives, rule.y)
        d2, d3, d2_slope = given(self.theta)
        mean = rule.mean(second)
        irregularity = abs(mean.value + rule.mean(self.phi * first**2).value)
        yield "D2", _compare(d2, Estimate(mean.value, mean.error + irregularity))
        if irregularity < TOLERANCE * abs(mean.value):
            size = abs(mean.value) / self.width  # of a third derivative, since these two may be 0
            slope = _slope(lambda at: given(at)[0], self.theta, self.step)
            yield "dD2/dtheta", _compare(d2_slope, slope, size)
            product = rule.mean(self.phi * first * second)
            yield "D3", _compare(d3, Estimate(slope.value - product.value, slope.error + product.error), size)

    def compare_alphas(self, rule: _Rule) -> Comparisons:
        """Section 6's E c'', E c''' and the derivative of E c'' in phi, for two rows, since they are sums."""
        given = self.family.alphas(np.full((2, 1), self.theta), self.phi)
        first, second, third = (self.family.c(rule.y, self.phi, order) for order in (1, 2, 3))
        score = self._at(self.family.t, rule.y) + first
        terms = {"alpha_2": second, "alpha_3": third, "alpha_2'": third + second * score}
        for alpha, (name, term) in zip(given, terms.items(), strict=True):
            yield name, _compare(alpha, rule.mean(2 * term))

    def compare_sample(self, rule: _Rule, draws: int | None) -> Comparisons:
        """Pearson's test, in bins of about equal probability. The error is Cohen's w, the root of X^2 / n."""

        def sample(seed: int, size: int) -> Array:
            theta = np.full((size, 1), self.theta)
            return np.asarray(self.family.sample(np.random.default_rng(seed), theta, self.phi.item()))

        started = process_time()
        y, again = sample(0, 8), sample(0, 8)
        seconds_each = (process_time() - started) / 16
        yield "shape", Comparison(y.shape != (8, 1), 0, f"the shape is {y.shape} for a theta of shape (8, 1)")
        yield "seed", Comparison(not np.array_equal(y, again, equal_nan=True), 0, "one seed gave two samples")
        while len(y) < (draws or DRAWS) and (draws or 8 * len(y) * seconds_each < SECONDS):
            size = draws or min(8 * len(y), DRAWS)
            started = process_time()
            y = sample(1, size).reshape(size, 1)
            seconds_each = (process_time() - started) / size

        below = np.cumsum(rule.probability)[:-1]
        ends = np.unique(np.searchsorted(below, np.arange(1, BINS) / BINS).clip(max=len(below) - 1))
        edges = (rule.y[ends, 0] + rule.y[ends + 1, 0]) / 2 - self.theta
        expected = np.diff(np.r_[0, below[ends], 1])
        bins = np.searchsorted(edges, self.family.wrap(y[:, 0] - self.theta))
        shares = np.bincount(bins, minlength=len(expected)) / len(y)
        misfit = np.sqrt(np.sum((shares - expected) ** 2 / expected))
        margin = MISFIT + np.sqrt(special.chdtri(len(edges), LEVEL) / len(y)) + SAFETY * rule.mean(1.0).error
        worst = np.abs(np.cumsum(shares - expected)).argmax()
        detail = (
            f"{shares[: worst + 1].sum():.1%} of {len(y):,} draws lie below its {expected[: worst + 1].sum():.1%} point"
        )
        yield "draws", Comparison(misfit, margin, detail)


def link_slips(link: Link, theta_range: tuple[float, float]) -> list[str]:
    """The first thing that is wrong with a link, on the range of theta that it is used for."""
    wrong: dict[str, str] = {}
    for theta in _points(*theta_range):
        found = compare_link(link, theta, theta_range)
        wrong |= {name: f"(at theta = {theta:g}, {each.detail})" for name, each in found.items() if each.wrong}
    if "inverse" in wrong:  # of the two, the one that agrees with `derivatives` is believed
        suspects = [f"`{name}`" for name in ("eta", "theta") if f"{name}'" in wrong] or ["`eta`", "`theta`"]
        return [f"{' or '.join(suspects)} is wrong: the inverse link does not undo the link {wrong['inverse']}"]
    orders = {"theta'": "first", "theta''": "second"}
    return [f"`derivatives` gives a wrong {orders[k]} derivative of theta {wrong[k]}" for k in orders if k in wrong][:1]


def compare_link(link: Link, theta: float, theta_range: tuple[float, float]) -> dict[str, Comparison]:
    """Every comparison that can be made at one theta, by name."""
    found = {}
    with _isolated():
        at, room = np.array([[theta]]), _room(theta, *theta_range)
        eta = link.eta(at)
        back = link.theta(eta)
        rounding = np.abs(link.theta(eta + 4 * np.spacing(eta)) - back)
        found["inverse"] = _compare(back, Estimate(at, rounding))
        step = np.abs(link.eta(at + STEP * room) - eta)
        first, second = link.derivatives(eta)
        found["eta'"] = _compare(1 / first, _slope(link.eta, at, STEP * room))
        found["theta'"] = _compare(first, _slope(link.theta, eta, step))
        size = np.abs(first) * STEP / step  # of a second derivative, which may be 0
        found["theta''"] = _compare(second, _slope(lambda v: link.derivatives(v)[0], eta, step), size.item())
    return found


def _compare(given: Any, expected: Estimate, least_size: float = 0.0) -> Comparison:
    """Relative to the size of what is expected, over the points at which all is finite. With none, the error is NaN."""
    table = np.reshape(np.broadcast_arrays(given, *expected), (3, -1))
    given, value, error = table[:, np.isfinite(table).all(axis=0)]
    if not given.size:
        return Comparison(np.nan, np.nan)
    gaps = np.abs(given - value)
    size = max(np.abs(value).sum(), least_size, np.finfo(float).tiny)
    detail = f"{given[gaps.argmax()]:.5g} in place of {value[gaps.argmax()]:.5g}"
    return Comparison(gaps.sum() / size, SAFETY * error.sum() / size, detail)


def _slope(function: Callable[[Any], Any], x: Any, step: Any) -> Estimate:
    """A five-point derivative. Its error is judged by its two central differences, and by rounding."""
    far_left, left, right, far_right = (function(x + k * step) for k in (-2, -1, 1, 2))
    near, far = (right - left) / (2 * step), (far_right - far_left) / (4 * step)
    rounding = np.finfo(float).eps * (np.abs(left) + np.abs(x * near)) / step
    return Estimate((4 * near - far) / 3, np.abs(near - far) + rounding)


def _points(low: float, high: float) -> Array:
    """Five ordinary values inside an interval. None is 0, 1 or its middle, where many a slip vanishes."""
    if np.isfinite(low) and np.isfinite(high):
        return low + (high - low) * np.array([0.1, 0.3, 0.55, 0.8, 0.9])
    distances = np.array([0.15, 0.4, 0.8, 1.7, 2.9])
    if np.isfinite(low):
        return low + distances
    return high - distances if np.isfinite(high) else np.array([-1.4, -0.7, 0.4, 1.3, 1.5])


def _room(theta: float, low: float, high: float) -> float:
    """A scale for theta, within which it stays inside the interval."""
    return min(theta - low, high - theta, 1 + abs(theta))


@contextmanager
def _isolated() -> Iterator[None]:
    """Run a user's code so that it leaves no trace: no exception, no warning, and no step of a global generator."""
    numpy_state, python_state = np.random.get_state(), random.getstate()  # noqa: NPY002
    try:
        with suppress(Exception), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(python_state)
