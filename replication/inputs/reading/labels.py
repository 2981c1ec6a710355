"""Keep apart the labels that would be one number, such as 1.1 and 1.10, or 007 and 7."""

from itertools import islice

import pandas as pd

_MOST_NOTED = 12  # pandas copies a table's notes at every operation


def _distinct_spellings(cells: pd.Series, numbers: pd.Series) -> pd.DataFrame:
    """Each spelling with its number, indexed by its first row, in the order of the numbers."""
    pairs = pd.DataFrame({"number": numbers, "spelling": cells.map(str)}).dropna()
    return pairs.drop_duplicates("spelling").sort_values(["number", "spelling"])


def as_labels(cells: pd.Series, numbers: pd.Series) -> pd.Series:
    """The numbers if they tell the labels apart. Otherwise the labels as written, in the order of the numbers."""
    distinct = _distinct_spellings(cells, numbers)
    if distinct["number"].is_unique:
        return numbers
    return cells.map(str).mask(numbers.isna()).astype(pd.CategoricalDtype(distinct["spelling"].tolist()))


def merged_spellings(cells: pd.Series, numbers: pd.Series) -> list[tuple[float, str]]:
    """Each number that is written in several ways, and those ways in words."""
    distinct = _distinct_spellings(cells, numbers)
    shared = distinct[distinct.duplicated("number", keep=False)]
    return [
        (float(number), " and ".join(f"{spelling!r} (row {row})" for row, spelling in spellings.items()))
        for number, spellings in islice(shared.groupby("number")["spelling"], _MOST_NOTED)
    ]
