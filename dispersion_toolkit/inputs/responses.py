"""From a user's counts, successes or outcomes to the response that the family takes."""

from collections.abc import Iterable

import pandas as pd

from dispersion_toolkit.inputs.columns import looks_numeric
from dispersion_toolkit.inputs.weighting import Weighting
from replication.arguments.matrices import require_response
from replication.arrays import Array, is_whole
from replication.dispersion.families import Family
from replication.dispersion.families.counts import Binomial, Quasi
from replication.errors import listing

_OUTCOMES = {"yes": True, "true": True, "no": False, "false": False}


def counts_inward(family: Family, y: Array, name: str, data: pd.DataFrame, weighting: Weighting) -> Array:
    """A count as it is, and successes as a proportion. With weights, the response may be a count over its weight."""
    mean = y / weighting.trial_counts(data)
    weights = weighting.of(data)
    valid = (mean >= 0) & (mean <= family.support[1])
    if not isinstance(family, Quasi):
        valid &= is_whole(y) if weights is None else is_whole(y) | is_whole(mean * weights[:, 0])
    require_response(family, _wanted_count(family, weighting), valid, name, data.index)
    return mean


def _wanted_count(family: Family, weighting: Weighting) -> str:
    if not isinstance(family, Binomial):
        return "0 or more" if isinstance(family, Quasi) else "a whole number, 0 or more"
    if isinstance(family, Quasi):
        return f"between 0 and {weighting.trials or '1 (or name the column of trials)'}"
    if weighting.trials:
        return f"a whole number between 0 and {weighting.trials}"
    if weighting.weights:
        return f"between 0 and 1, and gives a whole number when multiplied by {weighting.weights}"
    return "0 or 1 (for counts of successes, name the column of trials)"


def with_outcomes(data: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The data with a binomial response of yes and no, or true and false, as booleans."""
    for name in set(names) & set(data.select_dtypes(exclude=["number", "bool"])):
        words = data[name].astype(str).str.casefold()
        if words.isin(list(_OUTCOMES)).all():
            data = data.assign(**{name: words.map(_OUTCOMES)})
        elif words.nunique() == 2 and not words.map(looks_numeric).any():
            raise ValueError(f"Column {name!r} holds the labels {listing(data[name].unique())}. Code them as 1 and 0.")
    return data
