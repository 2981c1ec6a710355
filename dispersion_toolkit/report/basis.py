"""Check what a model assumes about the spread, and fit a more cautious model where the conclusions need one."""

from dataclasses import replace
from typing import NamedTuple

from scipy import stats

from dispersion_toolkit.counts import QUASI, Discrete, Known, Pearson
from dispersion_toolkit.inference.constancy import constancy_test
from dispersion_toolkit.inference.counts import Dispersion, dispersion
from dispersion_toolkit.inference.maximum import Maximum, find_maximum, warn_of_doubts
from dispersion_toolkit.inputs.specification import Specification, require_estimable_precision
from dispersion_toolkit.inputs.terms import LinearFormula, Terms
from dispersion_toolkit.report.wording import p_clause, word
from replication.dispersion.kernels import make_kernel
from replication.errors import ConvergenceError


class Basis(NamedTuple):
    """The fit that the conclusions rest on, if it is not the user's; and what to say of that."""

    cautious: Maximum | None = None
    reason: str = ""  # for the first section
    reassurance: str = ""  # for a check that found nothing


def choose_basis(maximum: Maximum, level: float) -> Basis:
    match maximum.likelihood.precision:
        case Known():
            return _for_counts(maximum, level)
        case Pearson(phi=phi, residual_df=residual_df):
            said = f"The dispersion is {1 / phi:.3g}, on {residual_df:,} df. All tests and intervals allow for it."
            if (found := dispersion(maximum.spec, maximum.y, maximum.theta)) and found.reading:
                said += (
                    " Each row counts once there, as in R. If its weight is how often its response was seen, repeat "
                    "the row that many times instead: the conclusions may differ greatly."
                )
            return Basis(reason=said)
    try:
        p = constancy_test(maximum, "covariates").pvalue
    except ValueError:  # the precision varies already, or there is no covariate
        return Basis()
    if p > level:
        said = f"There is no clear sign that the spread varies with the covariates (score test, {p_clause(p)})."
        return Basis(reassurance=said)
    return _with_varying_precision(maximum, p)


def _for_counts(maximum: Maximum, level: float) -> Basis:
    """The more cautious analysis is the one with the wider intervals. A test of overdispersion misses too much."""
    name = word(maximum.likelihood.family.name)
    found = dispersion(maximum.spec, maximum.y, maximum.theta)
    if found is None:
        return Basis(reason=f"These data cannot show a dispersion, so the conclusions assume the {name} variance.")
    said = (
        f"The dispersion is {found.ratio:.3g}, on {found.df:,} df{found.reading}: the responses vary that many times "
        f"as much as the {name} family allows."
    )
    if found.ratio * stats.f.isf(level, 1, found.df) <= stats.chi2.isf(level, 1):
        return Basis(reason=f"{said} The conclusions rest on the {name} analysis, which is the more cautious here.")
    why = "it allows for that spread" if found.ratio > 1 else "so few df leave the true dispersion in doubt"
    return Basis(
        find_maximum(_as_quasi(maximum.spec, found)),
        f"{said} The conclusions and tables rest on the quasi-{name} analysis, which is the more cautious here: {why}.",
    )


def _as_quasi(spec: Specification, found: Dispersion) -> Specification:
    family = QUASI[f"quasi{spec.regression.family.name}"]
    assert isinstance(family, Discrete)
    kernel = make_kernel(family, spec.regression.kernel.link)
    precision = Pearson(family, 1 / found.ratio, found.df)
    return replace(spec, regression=spec.regression.replace(kernel=kernel, precision=precision))


def _with_varying_precision(maximum: Maximum, p: float) -> Basis:
    """log(phi) gets the covariates that the check used."""
    spec = maximum.spec
    right = spec.right
    if isinstance(right, Terms):
        terms = right.only(list(right.terms))
    else:
        terms = LinearFormula(" + ".join(f"`{name}`" for name in spec.position.covariates)).coded(spec.columns)
    said = f"Your model gives all rows one precision, but a check finds that it varies (score test, {p_clause(p)})."
    try:
        larger = spec.with_formulas(right, terms)
        larger.regression.require_rows(to_fit=True)
        require_estimable_precision(larger)
        cautious = find_maximum(larger)
    except (ValueError, ConvergenceError) as error:
        return Basis(
            reason=f"{said} A model in which the precision varies could not be fitted. {error} So the conclusions "
            "still assume one precision, and their p-values and intervals may be far out."
        )
    warn_of_doubts(cautious)
    return Basis(
        cautious,
        f"{said} So the conclusions and tables rest on a larger model, in which the precision varies with "
        f"{' + '.join(terms.terms)}.",
    )
