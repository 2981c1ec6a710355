# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What Table 2 should say
#
# **Question.** About 50 of Table 2's 216 rates [do not reproduce](05_simulation.ipynb). Is the fault ours? Does some
# other reading of the design explain them? And do the paper's conclusions survive?
#
# **Answer.** An unrelated optimiser finds our rates, not the paper's. None of the five readings that we tried explains
# the table. The paper's main advice stands: for tests of coefficients, the score and gradient tests hold their level
# best, and the score test best of all. Several of its finer statements do not.

# %% tags=["parameters"]
replications = 100_000  # for each row and reading, shared among the draws
draws = 40
refits = 1500  # replications that are fitted again by other means
seed = 1
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %%
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from replication.arrays import Array
from replication.fitting import maximise
from replication.hypotheses import Comparison
from replication.paper.claims import Claims
from replication.paper.grid import LEVELS, PAPER_ROWS, Draw, Row, simulate_grid
from replication.paper.layout import beside
from replication.paper.parameters import at_defaults, whole
from replication.paper.report import Report, panels, say, show, show_markdown
from replication.paper.sources import published
from replication.paper.verdicts import NO_VERDICT, NOT_REPRODUCED, REPRODUCED, judge_simulated, meets_rule
from replication.search import best
from replication.simulation import Experiment
from replication.specification import Specification
from replication.statistics import TEST_NAMES, TESTS, coefficient_statistics

standard = at_defaults("06_table2", globals())
report, claims, refits = Report(output), Claims(), whole("refits", refits, 4)
replications, draws, seed = whole("replications", replications), whole("draws", draws), whole("seed", seed)
judging, CRITICAL = meets_rule(draws, replications), stats.chi2.isf(0.1, 2)

# %% [markdown]
# ## Is the gap ours?
#
# Take the row $p = 8$, $\phi = 4$, where the paper's LR test rejects 16% at the 10% level and ours 24%. We refit the
# first replications of the study with SciPy's BFGS, and compute the statistics with the few lines below, which share
# nothing with the package.


# %%
def refit(x: Array, y: Array, truth: Array) -> list[float]:
    def cosines(beta: Array) -> tuple[float, Array]:
        columns = x[:, : len(beta)]
        error, slope = y - 2 * np.arctan(columns @ beta), 2 / (1 + (columns @ beta) ** 2)
        return -np.cos(error).sum(), -columns.T @ (np.sin(error) * slope)

    def fit(start: Array) -> tuple[Array, float, float, Array]:
        result = optimize.minimize(cosines, start, jac=True, method="BFGS", options={"gtol": 1e-7})
        beta, length = np.pad(result.x, (0, len(truth) - len(start))), -result.fun / len(y)
        phi = optimize.brentq(lambda phi: special.i1e(phi) / special.i0e(phi) - length, 1e-9, 1e6)
        information = phi * length * (x.T * 4 / (1 + (x @ beta) ** 2) ** 2) @ x
        return beta, phi, len(y) * (phi * length - np.log(special.i0(phi))), np.linalg.pinv(information)[-2:, -2:]

    null, null_phi, low, null_variance = fit(truth[:-2])
    full, _, high, variance = fit(null)
    score, shift = -null_phi * cosines(null)[1][-2:], full[-2:]
    return [2 * (high - low), shift @ np.linalg.pinv(variance) @ shift, score @ null_variance @ score, score @ shift]


def responses(draw: Draw) -> tuple[Experiment, Array]:
    """The very responses that the study draws."""
    spec = Specification(draw.formula, draw.covariates, "von_mises")
    experiment = spec.experiment(spec.beta(draw.truth), draw.row.phi, spec.hypothesis(draw.null, None), draw.seed)
    blocks = [experiment.draw(block) for block in range(-(-draw.replications // experiment.block_size))]
    return experiment, np.ascontiguousarray(np.hstack(blocks)[:, : draw.replications])


# %% tags=["nbval-ignore-output"]
draw = Draw(Row(50, 8, 4), seed, 0, refits)
(experiment, y), x = responses(draw), np.c_[np.ones(50), draw.covariates]
ours = experiment.hypothesis.climb(y, experiment.start).statistics
theirs = np.transpose([refit(x, each, np.array(list(draw.truth.values()))) for each in y.T])
rates = {
    "Same statistic, to 0.01 (%)": 100 * np.isclose(ours, theirs, rtol=0, atol=0.01).mean(axis=1),
    "Rejected at 10%: our fitter": 100 * (ours > CRITICAL).mean(axis=1),
    "Rejected at 10%: BFGS": 100 * (theirs > CRITICAL).mean(axis=1),
    "Rejected at 10%: the paper": published()
    .paper.sort_index()
    .loc["Table 2", draw.row.label, "10%"][TESTS]
    .to_numpy(),
}
show(pd.DataFrame(rates, TESTS).T, 1)
say(
    f"On {refits:,} replications of one covariate draw; the first three rates have standard errors of up to {50 / refits**0.5:.1f}."
)
if standard:
    same, package, bfgs, paper = rates.values()
    assert same.min() > 95 and np.abs(package - bfgs).max() < 3 and bfgs[0] > paper[0] + 3

# %% [markdown]
# The two optimisers agree on nearly every sample, and so reject equally often.
#
# ## Five readings of the design
#
# Perhaps the study was run differently from how we read it. The list below was fixed before this run, and all of it
# is reported. It was not chosen blind: a preliminary trial had tried centred covariates, poor starts and the best of
# several starts, among others, and none had explained the table. Each reading is simulated in full, with the same
# random numbers, and scored by the same rule.
#
# | Reading | Why it is plausible |
# |---|---|
# | As stated | The restricted fit climbs from the truth, and the full fit from the restricted estimate. |
# | Centred covariates | Covariates on $(-0.5, 0.5)$ keep $\eta$ near 1 for every $p$. |
# | Both from the truth | A simulation program often starts every fit at the true values. |
# | Both from zero | A poor start, with failures dropped, would fatten the tails, as in the paper's 1% columns. |
# | Best of these starts | The maximum likelihood estimate is the highest maximum, not the nearest. |


# %%
def readings(draw: Draw) -> dict[str, Array]:
    experiment, y = responses(draw)
    likelihood, stated = experiment.hypothesis.likelihood, experiment.hypothesis.climb(y, experiment.start)
    truth = np.tile(experiment.start, y.shape[1])
    climb = partial(maximise, likelihood, y, data=likelihood.kernel.prepare(y))
    null_zero = climb(0 * truth, likelihood.free)
    full_zero, full_truth = climb(0 * truth, likelihood.p), climb(truth, likelihood.p)
    null_best = best([stated.restricted, null_zero])
    onward = np.where(null_best.loss == stated.restricted.loss, stated.full.gamma, null_best.gamma)
    full_best = best([stated.full, full_zero, full_truth, climb(onward, likelihood.p)])
    pairs = {
        "Both from the truth": (stated.restricted, full_truth),
        "Both from zero": (null_zero, full_zero),
        "Best of these starts": (null_best, full_best),
    }
    found = {name: Comparison(*pair, coefficient_statistics(likelihood, y, *pair)) for name, pair in pairs.items()}
    converged = {name: each.statistics[:, each.status == 0] for name, each in ({"As stated": stated} | found).items()}
    return {"As stated": converged.pop("As stated"), "Centred covariates": draw.simulate(shift=-0.5)} | converged


# %% tags=["nbval-ignore-output"]
workers = {"jobs": jobs, "scheduler": scheduler or None}
results = simulate_grid(
    {name: PAPER_ROWS[name] for name in ("Table 2", "Table 3")}, draws, replications, seed, readings, **workers
)
judged = {name: judge_simulated(part.droplevel(0), judging) for name, part in results.groupby("reading", sort=False)}
scores = {}
for name, table in judged.items():
    within = (
        (table.verdict == REPRODUCED).groupby("table").sum()
        if judging
        else pd.Series(NO_VERDICT, ["Table 2", "Table 3"])
    )
    scores[name] = {"Table 2, of 216": within["Table 2"], "Table 3, of 84": within["Table 3"]}
    scores[name] |= {
        "Largest gap (sd)": table.z.abs().max(),
        "Most failures in a row (%)": (100 * table.failures / table.replications).max(),
    }
scores = pd.DataFrame.from_dict(scores, orient="index")
report.table(scores, "readings", 1)
report.save(scores.rename_axis("reading"), "reading_scores")
if standard:
    assert (scores["Table 2, of 216"] < 205).all(), "no reading explains the table"

# %% [markdown]
# If a reading were the true one, nearly all 300 rates would be within tolerance. **None comes close**, so we cannot say
# how Table 2 was made. The verdicts remain those of the stated design.
#
# ## Where the gap lies

# %% tags=["nbval-ignore-output"]
stated = judged["As stated"].loc["Table 2"].reset_index()
stated[["p", "φ"]] = stated.row.str.extract(r"p=(\S+) phi=(\S+)")
stated = stated.assign(level=stated.quantity, test=stated.test.map(TEST_NAMES), missed=stated.verdict == NOT_REPRODUCED)
for by in ("p", "φ", "test", "level") if judging else ():
    counts = stated.groupby(by, sort=False).missed.agg(["sum", "size"])
    say(
        f"Not reproduced, **by {by}**, of {counts['size'].iloc[0]} each: "
        + "; ".join(f"{key}: **{n}**" for key, n in counts["sum"].items())
        + "."
    )
if standard:
    assert stated.groupby("test").missed.sum().agg(["idxmax", "idxmin"]).tolist() == ["LR", "Score"]
    assert stated[stated.p >= "6"].missed.sum() > 2 * stated[stated.p < "6"].missed.sum()

# %% [markdown]
# The misses gather at large $p$ and in the LR test. The score test, which needs only the restricted fit, matches almost
# everywhere. The reason that large $p$ is hard lies in the design: every further coefficient is 1 and every covariate
# is positive, so $\eta$ moves out to where the link is flat.

# %%
figure, axes = panels(height=3)
eta, rng = np.linspace(-1, 6, 200), np.random.default_rng(0)
axes.plot(eta, np.degrees(2 * np.arctan(eta)), color="black", linewidth=1)
for p in (3, 4, 8):
    span = np.linspace(*np.quantile(1 + rng.random((100_000, p - 3)).sum(axis=1), [0.05, 0.95]))
    axes.plot(
        span, np.degrees(2 * np.arctan(span)), color="0.45", linewidth=6, marker="o" if p == 3 else "", markersize=7
    )
    middle = span.mean(), np.degrees(2 * np.arctan(span.mean()))
    words = f"p = {p}\nslope {2 / (1 + middle[0] ** 2):.2f}"
    axes.annotate(
        words, middle, (middle[0] + 0.3, middle[1] - 60 - 35 * (p == 3)), ha="center", arrowprops={"arrowstyle": "-"}
    )
axes.set(
    xlabel=r"Predictor $\eta$ (thick: the middle 90% of the observations)", ylabel=r"Mean direction $\theta$ (degrees)"
)
report.figure(figure, "where_eta_sits", "The tan-half link, with the range of the predictor for three values of p.")

# %% [markdown]
# There a change in $\eta$ hardly moves the direction, the data say little about the coefficients, and the likelihood
# grows several maxima. Below, at $\phi = 2.5$, we compare the climb from the truth with the wide search that
# `Model.fit` makes for a user's data. The definition of the estimator, which is immaterial at $p = 3$, comes to matter
# a great deal.

# %% tags=["nbval-ignore-output"]
peaks = {}
for p in range(3, 9):
    samples = [responses(Draw(Row(50, p, 2.5), seed, index, max(1, refits // 12))) for index in range(4)]
    near, far = [e.hypothesis.climb(y, e.start) for e, y in samples], [e.hypothesis.search(y) for e, y in samples]
    higher = np.concatenate([b.full.loss < a.full.loss - 1e-6 for a, b in zip(near, far, strict=True)])
    lr = [np.concatenate([each.statistics[0, each.status == 0] for each in fits]) for fits in (near, far)]
    peaks[f"p={p}"] = [100 * higher.mean(), *(100 * np.mean(each > CRITICAL) for each in lr)]
peaks = pd.DataFrame(peaks, ["A higher maximum exists", "LR rejects at 10%: climb", "LR rejects at 10%: search"])
show(peaks, 0)
say(f"In percent of {len(higher)} replications each, so with standard errors of up to {50 / len(higher) ** 0.5:.0f}.")
if standard:
    assert peaks.iloc[0, 0] < 10 and peaks.iloc[0, -1] > 15 and peaks.iloc[2, -1] > peaks.iloc[1, -1]

# %% [markdown]
# ## Our Table 2
#
# These are the null rejection rates (%) that follow from the design as stated, averaged over the covariate draws, with
# standard errors in brackets.

# %% tags=["nbval-ignore-output"]
ours = results.xs("As stated")
rows = {phi: {row.label: f"p={row.p}" for row in PAPER_ROWS["Table 2"] if row.phi == phi} for phi in (1.5, 2.5, 4)}
replacement = pd.concat({f"φ={phi:g}": beside(ours.xs("Table 2"), labels) for phi, labels in rows.items()})
report.table(replacement.rename(index={"ours": "rate"}), "table2_replacement")

# %% [markdown]
# ## Section 7's conclusions, one by one
#
# Each statement says that some quantity is positive in every cell of a table: one test's distortion (its distance from
# the nominal level) less another's, say. A statement is not reproduced if that quantity is negative in some cell by
# more than four standard errors.

# %% tags=["nbval-ignore-output"]
rest = {name: PAPER_ROWS[name] for name in ("Table 4", "Test of phi")}
ours = pd.concat([ours, simulate_grid(rest, draws, replications, seed, **workers).droplevel(0)])
nominal = {name: 100 * level for name, level in LEVELS.items()} | {"mean": 2, "variance": 4}
ours["excess"] = ours.ours - ours.index.get_level_values("quantity").map(nominal)


# %%
def cells(table: str, shape: tuple[int, ...], quantities: tuple[str, ...] = tuple(LEVELS)) -> Array:
    """The excess over the nominal value and its standard error, by [which, ...rows, quantity, test]."""
    part = ours.xs(table).query("quantity in @quantities")
    return part[["excess", "se"]].to_numpy().T.reshape(2, *shape, len(quantities), 4)


def worse(first: Array, second: Array) -> Array:
    """By how many standard errors the first is further from the nominal value than the second."""
    return (np.abs(first[0]) - np.abs(second[0])) / (np.hypot(first[1], second[1]) + 1e-12)


def pair_is_best(table: Array) -> Array:
    return worse(table[..., :2, None], table[..., None, 2:])


two, three = cells("Table 2", (3, 6)), cells("Table 3", (7,))
four, precision = cells("Table 4", (), ("mean", "variance")), cells("Test of phi", (), ("10%",))

# %% tags=["nbval-ignore-output"]
both = np.concatenate([two.reshape(2, -1, 4), three.reshape(2, -1, 4)], axis=1)
overall = np.array([np.abs(both[0]).mean(axis=0), both[1].mean(axis=0)])
STATEMENTS = {  # the margins that a statement says are positive, and what we find where it fails
    "LR and Wald are liberal": (two[0, ..., :2] / (two[1, ..., :2] + 1e-12), ""),
    "LR and Wald grow more liberal with $p$": (
        worse(two[:, :, 1:, :, :2], two[:, :, :-1, :, :2]),
        r"True of LR. At $\phi = 1.5$ Wald's rate peaks near $p = 5$ or 6, then falls",
    ),
    "score and gradient are less distorted than LR and Wald in every case": (
        pair_is_best(two),
        r"True of score. At $p = 8$, $\phi = 1.5$, Wald is less liberal than gradient",
    ),
    "score is less liberal than the other three": (worse(two[..., [0, 1, 3]], two[..., [2]]), ""),
    "Wald is the most liberal": (
        worse(two[..., [1]], two[..., [0, 2, 3]]),
        r"True for small $p$. For large $p$ and small $\phi$, LR is",
    ),
    r"distortion falls as $\phi$ grows": (
        worse(two[:, :-1], two[:, 1:]),
        "True of LR. For large $p$, the distortion of Wald and of score rises",
    ),
    "all rates approach the nominal level as $n$ grows": (worse(three[:, :-1], three[:, 1:]), ""),
    "score and gradient are best in Table 3": (pair_is_best(three), ""),
    r"the score and gradient moments are closest to those of $\chi^2_2$": (pair_is_best(four), ""),
    r"score and gradient are best for testing $\phi$": (
        pair_is_best(precision),
        "Wald and score are best, and gradient is the most liberal of the four",
    ),
    "overall, score and gradient are best for testing coefficients": (pair_is_best(overall), ""),
}

# %% tags=["nbval-ignore-output"]
lines = []
for statement, (margins, instead) in STATEMENTS.items():
    against = int((margins < -4).sum())
    verdict = (NOT_REPRODUCED if against else REPRODUCED) if judging else NO_VERDICT
    assert not judging or bool(against) == bool(instead), statement
    evidence = f"contradicted in {against} of {margins.size} comparisons"
    claims.record("Section 7", statement, verdict, evidence, consequence=instead)
    lines.append([statement, f"**{verdict}**", f"{against} of {margins.size}", instead if judging else ""])
show_markdown(pd.DataFrame(lines, columns=["The paper says that", "Verdict", "Against", "We find"]))
report.save(claims.table, "claims_table2")
