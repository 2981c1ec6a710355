"""Studies along a line of true values, from the null out to large effects."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from replication.errors import ConvergenceError, listing, warn
from replication.printing import Printable
from replication.simulation import equal_size, failures
from replication.simulation.study import Study, about_too_few_samples, checked_level

if TYPE_CHECKING:  # Matplotlib loads only when a figure is drawn
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class PowerCurve(Printable):
    """Each test's simulated power at several effects. Its tables have effects as rows, and tests as columns.

    An effect is in standard errors at the null. At the effect 0 the power is the size.
    """

    studies: dict[float, Study]
    """The study at each effect."""
    coef: pd.DataFrame
    """The true coefficients at each effect."""
    phi: pd.Series
    """The true precision at each effect."""
    seed: int
    """The seed, also when the curve chose its own."""
    _notes: tuple[str, ...] = ()

    def rejection_rate(self, level: float = 0.05) -> pd.DataFrame:
        """The raw power, of each test as it comes. It is NaN at an effect where every fit failed."""
        rates = self._by_effect(Study._rate, level)
        if doubt := _at_effects({at: about_too_few_samples(study, level) for at, study in self.studies.items()}):
            warn(doubt)
        return rates

    def standard_error(self, level: float = 0.05) -> pd.DataFrame:
        """The Monte Carlo standard error of `rejection_rate`."""
        return self._by_effect(Study.standard_error, level)

    def size_adjusted(self, level: float = 0.05) -> pd.DataFrame:
        """The power at equal size: each test takes its critical value from its own statistics at the effect 0."""
        return self._at_equal_size(equal_size.randomised_power, level)

    def size_adjusted_se(self, level: float = 0.05) -> pd.DataFrame:
        """The standard error of `size_adjusted`, which includes that of the simulated critical value."""
        return self._at_equal_size(equal_size.standard_error, level)

    def plot(self, level: float = 0.05) -> "Figure":
        """A Matplotlib figure of the raw and the size-adjusted power, with bands of two standard errors."""
        from replication.styles import draw_curves, legend, panels

        figure, (left, right) = panels(1, 2, sharey=True)
        draw_curves(left, self.rejection_rate(level), self.standard_error(level))
        draw_curves(right, self.size_adjusted(level), self.size_adjusted_se(level))
        left.set(title="Each test as it comes", ylabel=f"Power at the {100 * level:g}% level (%)")
        right.set(title="At equal size")
        legend(figure, columns=4)
        return figure

    def _at_equal_size(self, measure: Callable[..., pd.Series], level: float) -> pd.DataFrame:
        under_null = self.studies[0].statistics
        if checked_level(self.studies[0], level) * (len(under_null) + 1) < 1:
            raise ValueError(f"{len(under_null)} samples under the null cannot give a critical value for {level:g}.")
        return self._by_effect(lambda study, level: measure(study.statistics, under_null, level), level)

    def _by_effect(self, measure: Callable[[Study, float], pd.Series], level: float) -> pd.DataFrame:
        rows = {at: measure(study, level) for at, study in self.studies.items() if len(study.statistics)}
        if not rows:
            raise ConvergenceError(f"Every fit failed, at the null most because {self.studies[0].failed.mode()[0]}.")
        return pd.DataFrame(rows).T.reindex(self.coef.index)

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = self._by_effect(Study._rate, 0.05).round(3)
        table["largest se"] = self.standard_error().max(axis=1).round(3)
        table["failed fits"] = [study.failures for study in self.studies.values()]
        heading = "Power at the 5% level, by the effect in standard errors at the null"
        return heading, table.rename(index="{:.3g}".format), list(self._notes)


def seed_at(seed: int, effect: float) -> int:
    """An effect's own seed, so that its study does not depend on which other effects are asked for."""
    millionths = round(1e6 * effect)
    return int(np.random.default_rng([seed, millionths < 0, abs(millionths)]).integers(2**53))


def doubts_along(studies: dict[float, Study], cause: Callable[[float], str]) -> list[str]:
    """What the rates leave out. Each kind is said once, where it is worst. `cause` says why fits failed there."""
    doubts = []
    shares = {at: study.failures / study.replications for at, study in studies.items() if failures.many_failed(study)}
    if shares:
        worst = max(shares, key=shares.__getitem__)
        where = listing((f"{at:.3g} ({share:.0%})" for at, share in shares.items()), len(shares))
        at_worst = failures.about_failures(studies[worst], cause(worst))
        doubts.append(f"Over 1% of the fits failed at the effects {where}. At {worst:.3g}, {at_worst}")
    most_missing_first = sorted(studies, key=lambda at: -studies[at].statistics.isna().mean().sum())
    doubts.append(_at_effects({at: " ".join(failures.about_missing_answers(studies[at])) for at in most_missing_first}))
    return list(filter(None, doubts))


def _at_effects(messages: dict[float, str]) -> str:
    """The first of the messages, and where else there is one."""
    found = [at for at, message in messages.items() if message]
    if not found:
        return ""
    first, *others = found
    elsewhere = f" The like holds at {listing((f'{at:.3g}' for at in sorted(others)), len(others))}." if others else ""
    return f"At the effect {first:.3g}: {messages[first]}{elsewhere}"
