"""What a report says around its findings: the model, the rows, and which p-value to quote."""

from collections.abc import Collection

from dispersion_toolkit.inference.results import TestResult, telling_bootstrap
from dispersion_toolkit.inputs.specification import Specification
from dispersion_toolkit.report.analysis import Answers
from dispersion_toolkit.report.units import Units
from dispersion_toolkit.report.wording import word
from replication.errors import name_rows
from replication.statistics import TEST_NAMES

_WHY = {
    "corrected LR": "It is the likelihood ratio (LR) test, with a correction for the size of the sample.",
    "F": "It is the likelihood ratio test, with the dispersion estimated from the data.",
    "bootstrap LR": "It comes from samples simulated like these data, and so suits small samples.",
    "rough corrected LR": "Its correction met a limit, so confirm it with a bootstrap if it is near the level.",
    "chi-square LR": "It rests on large-sample theory, and with few rows it tends to be too small.",
}


def about_the_model(spec: Specification) -> str:
    units = Units(spec)
    family = spec.regression.family
    link = word(spec.regression.kernel.link.name)
    said = [f"The response, {units.response}, is modelled by the {word(family.name)} family."]
    if spec.weighting.trials:
        said.append(f"It counts successes in {spec.weighting.trials} trials.")
    said.append(f"Its {units.theta} follows {spec.right.expression.text}, through the {link} link.")
    if side := spec.log_phi:
        said.append(
            f"The logarithm of its precision, log(phi), follows {' + '.join(side.terms.terms) or 'a constant'}."
        )
        said.append("Such a likelihood can be unbounded. The fit is its interior maximum, climbed from one precision.")
    if spec.weighting.weights:
        said.append(f"Each row is weighted by {spec.weighting.weights}, which multiplies its precision.")
    said += spec.scale.sentences()
    if contrast := next((name for name in spec.names if "[T." in name), None):
        firsts = spec.columns.as_text(
            {name: levels[0] for side in spec.sides for name, levels in side.factors().items()}
        )
        said.append(f"A name such as {contrast} compares a level with its factor's first: {firsts}.")
    return " ".join(said + spec.unit_notes)


def about_the_rows(spec: Specification) -> str:
    used = len(spec.data)
    if spec.dropped.empty:
        return f"There are {used:,} rows used, and none left out."
    return (
        f"There are {used:,} rows used, of {used + len(spec.dropped):,}. The others had a missing value, or a weight "
        f"of zero: {name_rows(spec.dropped, most=1000)}."
    )


def about_the_fit(answers: Answers) -> str:
    fit = answers.fit
    said = f"The deviance is {fit.deviance:.4g} on {fit.n - len(fit.coef):,} degrees of freedom"
    if answers.is_quasi:
        return f"The standard errors allow for Pearson's dispersion. {said}. There is no likelihood, and so no AIC."
    said = f"The standard errors are maximum likelihood's. {said}, and AIC is {fit.aic:.1f}."
    if answers.maximum.likelihood.precision.caveat:
        return said
    return (
        f"{said} The precision is {fit.phi:.4g} (se {fit.phi_se:.3g}): the larger it is, the closer the responses lie "
        "to the fit. Maximum likelihood overstates it, so in a small sample these standard errors are smaller than "
        "R's. The intervals allow for that."
    )


def about_agreement(result: TestResult) -> str:
    bootstrap = telling_bootstrap(result)
    kind = "chi-square" if bootstrap is None else "bootstrap"
    pvalues = result.pvalue if bootstrap is None else bootstrap
    rejecting = [TEST_NAMES[test] for test in pvalues.index[pvalues <= result.level]]
    if len(rejecting) == 4:
        return f"By their {kind} p-values, all four tests reject {result.hypothesis}."
    if rejecting:
        return (
            f"By their {kind} p-values the four tests disagree, and only these reject: {', '.join(rejecting)}. "
            "Do not pick a test after seeing this."
        )
    return ""


def about_quoting(kinds: Collection[str], level: float) -> str:
    """Which p-value the findings use, and why. `kinds` are the names of those that they use."""
    used = [kind for kind in _WHY if kind in kinds]
    if not used:
        return "Each interval holds the values that a likelihood ratio test does not reject."
    said = [
        f"These statements are at the {100 * level:g}% level, and each holds the other covariates fixed. A lack of "
        "evidence does not show that there is no effect: the interval says how large it could be."
    ]
    for place, kind in enumerate(used):
        opening = "Where that is rough or missing, quote" if place else "Quote"
        said.append(f"{opening} the {kind} p-value, as above. {_WHY[kind]}")
    return " ".join(said)
