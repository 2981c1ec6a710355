"""Search for the maximum of a user's likelihood, and explain a failure or a doubtful success."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import pandas as pd

from dispersion_toolkit.inference import counts, doubts
from dispersion_toolkit.inputs.formulas import Submodel
from dispersion_toolkit.inputs.specification import Specification
from dispersion_toolkit.scouting import explore
from dispersion_toolkit.varying import JointLikelihood
from replication.arrays import Array
from replication.dispersion.families.counts import Discrete
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.precision import Known, Pearson
from replication.errors import warn
from replication.fitting import maximum as core
from replication.fitting.search import best
from replication.regression import Regression

NUDGE = 1e-6  # of one event. It moves LR by under 1e-4 for each separated row


@dataclass(frozen=True, eq=False)
class Maximum(core.Maximum):
    """A converged fit with what the user wrote, from which every table, interval and diagnostic starts."""

    spec: Specification

    @property
    def row_phi(self) -> Array:
        """phi as it broadcasts over the rows, before their weights."""
        return self.likelihood.row_phi(self.estimate.gamma, self.estimate.phi)

    @property
    def deviance(self) -> float:
        return max(2 * float(self.estimate.loss[0]), 0.0)

    @cached_property
    def from_rows(self) -> Array:
        """The matrix that takes a change in the rows' predictors to the change in the coefficients."""
        design = np.vstack([submodel.evaluate(self.spec.data, self.beta)[1] for submodel in self.spec.submodels])
        q, r = np.linalg.qr(design)
        return np.linalg.solve(r, q.T)

    def precision_coefficients(self) -> tuple[pd.Series, pd.Series]:
        """The coefficients of log(phi), and their standard errors."""
        return pd.Series({"Intercept": np.log(self.phi)}), pd.Series({"Intercept": self.phi_se / self.phi})

    def precision_in_words(self) -> str:
        deviance = f"Deviance {self.deviance:.5g} on {self.likelihood.n - self.likelihood.p} df"
        match self.likelihood.precision:
            case Known():
                return f"{deviance}; log-likelihood {self.loglik:.3f}"
            case Pearson():
                return f"{deviance}; Pearson's dispersion {1 / self.phi:.5g}, which is 1/phi; no likelihood"
        return f"Precision phi {self.phi:.5g} (se {self.phi_se:.5g}); log-likelihood {self.loglik:.3f}"

    @cached_property
    def looks_uniform(self) -> bool:
        """Whether the responses are angles that the model fits hardly better than uniform ones."""
        return self.spec.scale.near_uniform(lambda: self.loglik, self.likelihood.n, self.likelihood.p + 1)

    @cached_property
    def directionless(self) -> list[dict[str, Any]]:
        """The groups of the precision whose angles the model fits hardly better than uniform ones."""
        return []

    def lr_levels_off(self, under_null: Likelihood, gamma: Array) -> bool:
        """Whether the only rows that could object to a null have turned uniform. LR can then rise no further."""
        return False

    @property
    def separated(self) -> bool:
        """Whether this stands for the limit of separated counts. `y` is then nudged, and `spec` keeps the counts."""
        return self.y is not self.spec.y

    def unbounded(self, multipliers: Array) -> list[int]:
        """The sides, -1 or 1, on which the data do not bound a combination of the coefficients."""
        if not self.separated:
            return []
        x = self.spec.regression.jacobian(self.beta)
        size, ends = np.abs(x).max(axis=0), counts.infinite_ends(self.spec)
        aim = multipliers / size / np.abs(multipliers / size).max()
        return [sign for sign in (-1, 1) if counts.escape(x / size, ends, sign * aim) is not None]

    def warn_of_the_edge(self) -> None:
        """Warn if another start ended higher without converging."""
        if any(not each.converged[0] and (self.estimate.loss - each.loss)[0] * self.phi > 1e-4 for each in self.climbs):
            warn("The fit is a local maximum only: the likelihood is higher towards the edge of the parameter space.")

    def warn_of_the_precision(self) -> None:
        if isinstance(self.likelihood.precision, Known):
            counts.warn_of_overdispersion(self.spec, cast(Array, self.spec.y), self.theta)
            counts.warn_of_a_doubtful_tally(self.spec, cast(Array, self.spec.y))


class VaryingMaximum(Maximum):
    """A fit whose precision varies. `phi` and `phi_se` are Series, with a value for each row."""

    @property
    def _log_phi(self) -> Submodel:
        return self.spec.submodels[1]

    @property
    def phi(self) -> Any:
        log_phi, _ = self._log_phi.evaluate(self.spec.data, self.beta)
        return pd.Series(np.exp(log_phi), self.spec.data.index)

    @property
    def phi_se(self) -> Any:
        _, derivatives = self._log_phi.evaluate(self.spec.data, self.beta)
        return self.phi * self.se_of(derivatives)

    @property
    def deviance(self) -> float:
        return max(-2 * float(self.likelihood.weighted.times(self.likelihood.family.t(self.y, self.theta)).sum()), 0.0)

    def precision_coefficients(self) -> tuple[pd.Series, pd.Series]:
        span, names = self._log_phi.span, self._log_phi.right.names
        return pd.Series(self.beta[span], names, copy=True), pd.Series(self.se[span], names, copy=True)

    def precision_in_words(self) -> str:
        return f"The precision phi varies; log-likelihood {self.loglik:.3f}, at an interior maximum"

    @cached_property
    def directionless(self) -> list[dict[str, Any]]:
        submodel = self._log_phi
        logpdf = self.likelihood.family.logpdf(self.y, self.theta, self.likelihood.weighted.times(self.row_phi))
        in_group = ((group, logpdf[submodel.matches(submodel.data, group)]) for group in submodel.groups())
        return [group for group, own in in_group if self.spec.scale.near_uniform(own.sum, len(own), parameters=2)]

    def lr_levels_off(self, under_null: Likelihood, gamma: Array) -> bool:
        joint = cast(JointLikelihood, under_null)
        uniform = joint.uniform_rows(gamma) & (joint.row_phi(gamma) < self.row_phi)[:, 0]
        return bool(uniform.any()) and joint.null_rests_on(uniform, gamma)

    def warn_of_the_edge(self) -> None:
        """No warning: such a likelihood is unbounded as a rule."""

    def warn_of_the_precision(self) -> None:
        doubts.warn_of_extreme_precision(self.spec, self.y, self.estimate, self.climbs)


def find_maximum(spec: Specification, which: str = "The fit") -> Maximum:
    """The highest maximum of the likelihood. `which` opens the message of a failure."""
    likelihood = spec.regression.likelihood
    y = spec.y
    if y is None:
        raise ValueError(f"{spec.formula.text!r} has no left side, so it is a design and has nothing to fit.")

    climbs = core.all_climbs(spec.regression, y, explore)
    if isinstance(likelihood.family, Discrete):
        counts.refuse_no_dispersion(spec, y, climbs)
        counts.refuse_separation(which, spec, best(climbs))
        counts.refuse_edge(which, spec, best(climbs))
    kind = VaryingMaximum if spec.log_phi else Maximum
    found = core.best_maximum(spec.regression, y, climbs, partial(doubts.failure, spec), which)
    parts = {field.name: getattr(found, field.name) for field in fields(found)}
    return kind(**parts, spec=replace(spec, regression=cast(Regression, found.model)))


def maximum_or_limit(spec: Specification, which: str = "The fit") -> Maximum:
    """`find_maximum`, but separated counts are nudged inward. Their fit is then finite, and its LR is the limit's."""
    try:
        return find_maximum(spec, which)
    except counts.SeparationError:
        likelihood, y = spec.regression.likelihood, cast(Array, spec.y)
        if not likelihood.linear:
            raise
        inward = np.where(y == 0, NUDGE, -NUDGE) * np.abs(counts.infinite_ends(spec))[:, None]
        near = find_maximum(replace(spec, y=y + inward / likelihood.weighted.times(np.ones(1))), which)
        return replace(near, spec=replace(near.spec, y=y))


def warn_of_doubts(maximum: Maximum) -> None:
    """Say why a fit should not be taken at face value, if it should not."""
    likelihood = maximum.likelihood
    if not likelihood.linear:
        doubts.warn_of_a_poor_start(likelihood, maximum.y, maximum.estimate, maximum.climbs[0])
    if len(maximum.climbs) > 1 and not likelihood.unimodal:
        maximum.warn_of_the_edge()
        doubts.warn_of_rivals(likelihood, maximum.y, maximum.estimate, maximum.climbs)
    if maximum.looks_uniform:
        warn("The angles show no preferred direction: the model fits hardly better than uniform angles would.")
    elif advice := maximum.spec.scale.origin_advice(likelihood.kernel.link, maximum.y, always=False):
        warn(advice)
    if maximum.directionless:
        groups = " and at ".join(map(maximum.spec.columns.as_text, maximum.directionless))
        warn(f"Under this model the angles at {groups} show no preferred direction, so their mean says little.")
    maximum.warn_of_the_precision()
