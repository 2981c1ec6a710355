"""A second analysis, which drops what the user's model assumes about the spread. It is made only where it can tell."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from dispersion_toolkit.inference.constancy import constancy_test
from dispersion_toolkit.inference.contrasts import all_zero
from dispersion_toolkit.inference.counts import dispersion
from dispersion_toolkit.inference.maximum import Maximum, find_maximum, maximum_or_limit
from dispersion_toolkit.inference.testing import TestOptions, quoted
from dispersion_toolkit.inputs.specification import require_estimable_precision
from dispersion_toolkit.inputs.terms import LinearFormula, Terms
from dispersion_toolkit.report.parts import p_clause
from replication.dispersion.families.counts import QUASI
from replication.dispersion.kernels import make_kernel
from replication.dispersion.precision import Known, Pearson
from replication.errors import ConvergenceError
from replication.printing import WORDS

PLAIN = 0.001  # a p-value that plainly refutes an assumption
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

    def advice(self, answer: str = "") -> str:
        few = "a missing term or one odd row may be the cause, with so few df" if self.p <= 0.2 and self.df < 10 else ""
        if self.p < PLAIN and self.df >= 5:
            return f"The data plainly refute that assumption: trust the second analysis{answer}{few and '; but '}{few}."
        return f"The data do not settle which analysis is right{few and ': '}{few}."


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
    """The F test costs power on few df. So the fewer they are, the more sign of overdispersion it takes."""
    spec = maximum.spec
    family = QUASI[f"quasi{spec.regression.family.name}"]
    title = WORDS[family.name]
    assumption = f"the {title.removeprefix('quasi-')} variance"
    found = dispersion(spec, np.asarray(spec.y), maximum.theta)
    if found and maximum.separated and not spec.tally:  # the separated rows say nothing of the dispersion
        informative = family.variance(maximum.theta)[0] * spec.regression.weighted.times(np.ones(1)) > 1e-4
        x = spec.regression.jacobian(maximum.beta)[informative[:, 0]]
        df = len(x) - int(np.linalg.matrix_rank(x)) if len(x) else 0
        found = found._replace(ratio=found.ratio * found.df / df, df=df) if df > 0 else None
    if found is None or found.ratio < 1e-4:
        return Check(f"These data cannot show a dispersion, so the conclusions assume {assumption}.")
    p = special.chdtrc(found.df, found.ratio * found.df)
    evidence = f"the dispersion is {found.ratio:.3g} in place of 1, on {found.df:,} df{found.reading} ({p_clause(p)})"
    if found.df < 8 and p > (0.2 if found.df >= 4 else level):
        return Check(f"The conclusions assume {assumption}, which so few df can hardly test: {evidence}.")
    kernel = make_kernel(family, spec.regression.kernel.link)
    regression = spec.regression.replace(kernel=kernel, precision=Pearson(family, 1 / found.ratio, found.df))
    quasi = maximum_or_limit(replace(spec, regression=regression))
    basis = f"Your model assumes {assumption}. A second, {title} analysis checks that, and there {evidence}."
    return Check(basis, quasi, title, assumption, evidence, p, found.df)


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
    for names in filter(None, [able if p <= level else [], unequal]):
        try:
            return _with_varying_precision(maximum, terms.only(names))
        except (ValueError, ConvergenceError) as error:
            if p <= level:
                outcome = Check(
                    f"The spread seems to vary (score test, {p_clause(p)}), but a model for that could not be fitted. "
                    f"{error} So the conclusions assume one precision, and may be far out."
                )
    return outcome


def _terms_with_a_spread(maximum: Maximum, terms: Terms) -> tuple[list[str], list[str]]:
    """The terms whose groups have residual df of their own, as pairs and blocks do not; and those of unequal groups."""
    spec = maximum.spec
    x = spec.regression.jacobian(maximum.beta)
    levels = spec.position.levels()
    able, unequal = [], []
    for name in terms.terms if len(x) > 2 * x.shape[1] else []:
        columns = set().union(*terms.variables(name).values())
        factors = [column for column in levels if column in columns]
        groups = spec.data.groupby(factors, observed=True).indices.values() if factors else [np.arange(len(x))]
        sizes = np.array([len(rows) for rows in groups])
        df = sizes - [np.linalg.matrix_rank(x[rows]) for rows in groups]
        if sizes[df >= 2].sum() > len(x) / 2:
            able.append(name)
        if columns == set(factors) and sizes.max() >= UNEQUAL * sizes.min() and df.min() > len(df):
            unequal.append(name)
    return able, unequal


def _with_varying_precision(maximum: Maximum, terms: Terms) -> Check:
    larger = maximum.spec.with_formulas(maximum.spec.right, terms)
    require_estimable_precision(larger)
    varying = find_maximum(larger)
    slopes = list(range(len(maximum.beta) + 1, len(varying.beta)))
    p = quoted(all_zero(varying, slopes, "one precision", TestOptions())).p
    residual_df = len(larger.data) - len(maximum.beta)
    evidence = f"the test of one precision has {p_clause(p)}, on {len(slopes)} df with {residual_df:,} residual df"
    basis = f"A second analysis drops the assumption of one precision, for {' + '.join(terms.terms)}: {evidence}."
    return Check(basis, varying, "varying-precision", "one precision", evidence, p, residual_df / len(terms.names))
