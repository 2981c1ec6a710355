"""A second analysis, which drops what the user's model assumes about the spread. It is made only where it can tell."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from scipy import special

from dispersion_toolkit.inference.constancy import constancy_test
from dispersion_toolkit.inference.contrasts import all_zero
from dispersion_toolkit.inference.counts import Dispersion, dispersion
from dispersion_toolkit.inference.maximum import Maximum, find_maximum, maximum_or_limit
from dispersion_toolkit.inference.testing import quoted
from dispersion_toolkit.inputs.specification import require_estimable_precision
from dispersion_toolkit.inputs.terms import LinearFormula, Terms
from dispersion_toolkit.report.parts import p_clause
from replication.arguments.options import TestOptions
from replication.arrays import Array
from replication.dispersion.families.counts import QUASI, Discrete
from replication.dispersion.kernels import make_kernel
from replication.dispersion.precision import Known, Pearson
from replication.errors import ConvergenceError
from replication.printing import WORDS

PLAIN = 0.001  # a p-value that plainly refutes an assumption
HINT = 0.2  # a p-value that hints at its failure
DF_TO_TRUST = 5  # with fewer residual df to each parameter of the spread, no analysis is recommended
FEW_DF = 10  # with fewer, a missing term or an odd row can pass for a spread
DF_TO_CHECK_ALWAYS = 8  # of counts: from here on the F test costs little power
DF_TO_CHECK_ON_A_HINT = 4  # of counts: with fewer, Pearson's test must reject
NO_DISPERSION = 1e-4  # counts with a smaller dispersion are fitted exactly
NO_VARIANCE = 1e-4  # a count with a smaller fitted variance is separated
ROWS_TO_A_COEFFICIENT = 2  # a precision is checked only with more than this
DF_OF_A_SPREAD = 2  # the residual df with which a group shows a spread of its own
UNEQUAL = 1.5  # the ratio of group sizes from which unequal spreads distort a test before a score test sees them


class Check(NamedTuple):
    """The second analysis, if there is one, and what the data show of the assumption that it drops."""

    basis: str = ""
    maximum: Maximum | None = None
    title: str = ""
    assumption: str = ""
    evidence: str = ""
    p: float = 1.0  # of the assumption
    df: float = np.inf  # residual df, to each parameter of the spread
    mean_refuted: bool = False  # both analyses have that mean
    mean_checked: bool = True

    def advice(self, answer: str = "") -> str:
        """Which analysis to go by. `answer` is a clause that says what the second one finds."""
        if self.mean_refuted:
            return "Neither analysis can be relied on: their mean misses the data, and that can pass for spread."
        other_cause = "a missing term or one odd row may be the cause, with so few df"
        may_have_other_cause = self.p <= HINT and self.df < FEW_DF
        if self.p < PLAIN and self.df >= DF_TO_TRUST:
            if not self.mean_checked:
                return "The data plainly refute that assumption, unless the mean is wrong, which could not be checked."
            trust = f"The data plainly refute that assumption: trust the second analysis{answer}"
            return f"{trust}; but {other_cause}." if may_have_other_cause else f"{trust}."
        unsettled = "The data do not settle which analysis is right"
        return f"{unsettled}: {other_cause}." if may_have_other_cause else f"{unsettled}."


def check_of(maximum: Maximum, level: float) -> Check:
    match maximum.likelihood.precision:
        case Known():
            return _of_counts(maximum, level)
        case Pearson(phi=phi, residual_df=residual_df):
            said = f"The dispersion is {1 / phi:.3g}, on {residual_df:,} df. All tests and intervals allow for it."
            tally = " Each row counts once, as in R. If its weight is how often its response was seen, repeat the row."
            return Check(said + tally if maximum.spec.tally else said)
    return Check() if maximum.spec.log_phi else _of_one_precision(maximum, level)


def _of_counts(maximum: Maximum, level: float) -> Check:
    """The second analysis is the quasi family's."""
    spec = maximum.spec
    family = QUASI[f"quasi{spec.regression.family.name}"]
    title = WORDS[family.name]
    assumption = f"the {title.removeprefix('quasi-')} variance"
    found = _dispersion_of_counts(maximum)
    if found is None or found.ratio < NO_DISPERSION:
        return Check(f"These data cannot show a dispersion, so the conclusions assume {assumption}.")
    p = special.chdtrc(found.df, found.ratio * found.df)
    evidence = f"the dispersion is {found.ratio:.3g} in place of 1, on {found.df:,} df{found.reading} ({p_clause(p)})"
    if not _is_worth_an_f_test(p, found.df, level):
        return Check(f"The conclusions assume {assumption}, which so few df can hardly test: {evidence}.")
    kernel = make_kernel(family, spec.regression.kernel.link)
    regression = spec.regression.replace(kernel=kernel, precision=Pearson(family, 1 / found.ratio, found.df))
    quasi = maximum_or_limit(replace(spec, regression=regression))
    basis = f"Your model assumes {assumption}. A second, {title} analysis checks that, and there {evidence}."
    return Check(basis, quasi, title, assumption, evidence, p, found.df)


def _is_worth_an_f_test(p: float, residual_df: int, level: float) -> bool:
    """The F test costs power on few df. So the fewer they are, the more sign of overdispersion it takes."""
    if residual_df >= DF_TO_CHECK_ALWAYS:
        return True
    if residual_df >= DF_TO_CHECK_ON_A_HINT:
        return p <= HINT
    return p <= level


def _dispersion_of_counts(maximum: Maximum) -> Dispersion | None:
    """Pearson's, without the df of separated rows, which say nothing of it."""
    spec = maximum.spec
    found = dispersion(spec, np.asarray(spec.y), maximum.theta)
    if found is None or not maximum.separated or spec.tally:
        return found
    x = spec.regression.jacobian(maximum.beta)[informative_rows(maximum)]
    residual_df = _residual_df(x)
    if residual_df == 0:
        return None
    return found._replace(ratio=found.ratio * found.df / residual_df, df=residual_df)


def informative_rows(maximum: Maximum) -> Array:
    """True for every row but those that an infinite estimate fits exactly."""
    if not maximum.separated:
        return np.ones(len(maximum.y), dtype=bool)
    regression = maximum.spec.regression
    variance = cast(Discrete, regression.family).variance(maximum.theta)[0]
    return regression.weighted.times(variance)[:, 0] > NO_VARIANCE


def _residual_df(x: Array) -> int:
    return len(x) - int(np.linalg.matrix_rank(x)) if len(x) else 0


def _of_one_precision(maximum: Maximum, level: float) -> Check:
    """The precision follows the terms if a score test rejects its constancy, and otherwise any unequal groups."""
    spec = maximum.spec
    terms = spec.right
    if not isinstance(terms, Terms):
        terms = LinearFormula("1" + "".join(f" + `{name}`" for name in spec.position.covariates)).coded(spec.columns)
    able, unequal = _terms_with_a_spread(maximum, terms)
    if not able:
        return Check()
    p = constancy_test(maximum, "covariates", terms.only(able).matrix(spec.data, spec.columns)).pvalue
    outcome = Check(evidence=f"There is no clear sign that the spread varies (score test, {p_clause(p)}).")
    seems_to_vary = p <= level
    candidates = [able, unequal] if seems_to_vary else [unequal]
    for names in filter(None, candidates):
        try:
            return _with_varying_precision(maximum, terms.only(names))
        except (ValueError, ConvergenceError) as error:
            if seems_to_vary:
                outcome = Check(
                    f"The spread seems to vary (score test, {p_clause(p)}), but a model for that could not be fitted. "
                    f"{error} So the conclusions assume one precision, and may be far out."
                )
    return outcome


def _terms_with_a_spread(maximum: Maximum, terms: Terms) -> tuple[list[str], list[str]]:
    """The terms whose groups have residual df of their own, as pairs and blocks do not; and those of unequal groups."""
    spec = maximum.spec
    x = spec.regression.jacobian(maximum.beta)
    if len(x) <= ROWS_TO_A_COEFFICIENT * x.shape[1]:
        return [], []
    levels = spec.position.levels()
    able, unequal = [], []
    for name in terms.terms:
        columns = set().union(*terms.variables(name).values())
        factors = [column for column in levels if column in columns]
        groups = spec.data.groupby(factors, observed=True).indices.values() if factors else [np.arange(len(x))]
        sizes = np.array([len(rows) for rows in groups])
        residual_df = np.array([_residual_df(x[rows]) for rows in groups])

        most_rows_show_a_spread = sizes[residual_df >= DF_OF_A_SPREAD].sum() > len(x) / 2
        if most_rows_show_a_spread:
            able.append(name)

        is_only_groups = columns == set(factors)
        sizes_differ = sizes.max() >= UNEQUAL * sizes.min()
        each_can_afford_a_precision = residual_df.min() > len(groups)
        if is_only_groups and sizes_differ and each_can_afford_a_precision:
            unequal.append(name)
    return able, unequal


def _with_varying_precision(maximum: Maximum, terms: Terms) -> Check:
    larger = maximum.spec.with_formulas(maximum.spec.right, terms)
    require_estimable_precision(larger)
    varying = find_maximum(larger)
    intercept = len(maximum.beta)  # that of log(phi), which one precision has too
    slopes = list(range(intercept + 1, len(varying.beta)))
    p = quoted(all_zero(varying, slopes, "one precision", TestOptions())).p
    residual_df = len(larger.data) - len(maximum.beta)
    evidence = f"the test of one precision has {p_clause(p)}, on {len(slopes)} df with {residual_df:,} residual df"
    basis = f"A second analysis drops the assumption of one precision, for {' + '.join(terms.terms)}: {evidence}."
    df_to_each_parameter = residual_df / len(terms.names)
    return Check(basis, varying, "varying-precision", "one precision", evidence, p, df_to_each_parameter)
