"""Section 7's design in any family and link, and its rates in a table that concatenates with those of other runs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from replication.dispersion.families import Family, find_family
from replication.dispersion.families.counts import Discrete
from replication.dispersion.links import find_link
from replication.paper.grid import LEVELS, Grid, Setting
from replication.regression import Regression
from replication.suite.parameters import family_parameter


def model_names(family: str | Family, link: str | float | None) -> tuple[str, str]:
    """The family and the link, each in one spelling."""
    family = find_family(family)
    return family_parameter(family), find_link(family.default_link if link is None else link).name


def is_papers_model(family: str | Family, link: str | float | None) -> bool:
    """Only then may a rate be compared with a printed one, or saved as the stated design's."""
    return model_names(family, link) == ("von_mises", "tan_half")


def in_model(grid: Grid, family: str | Family, link: str | float | None) -> dict[str, list[Setting]]:
    """The same rows in a family and link. If the design has no meaning there, a ValueError says why."""
    family_name, link_name = model_names(family, link)
    if isinstance(find_family(family), Discrete):
        raise ValueError(
            f"This design sets and tests the precision of a continuous family, and {family_name} is for counts. "
            "Notebook 14 simulates counts."
        )
    model = Regression(np.ones((1, 1)), family, link)
    p = max(row.p for rows in grid.values() for row in rows)
    for eta, remedy in [(1, "another link"), (p - 2, "another link, or smaller p_values")]:
        try:
            model.checked_theta(np.array([float(eta)]), "")
        except ValueError:
            raise ValueError(
                f"The design's true coefficients let the predictor reach {eta}. There the {link_name} link puts theta "
                f"out of range for {family_name}: it leaves {model.kernel.range_text}. Choose {remedy}."
            ) from None
    return {table: [replace(row, family=family, link=link) for row in rows] for table, rows in grid.items()}


def tidy_rates(ours: pd.DataFrame, grid: Grid, draws: int, seed: int) -> pd.DataFrame:
    """The rates of `simulate_grid` as fractions, with a row for each setting, level and test.

    A setting that is in two tables has the same random numbers in both, and is listed once.
    """
    settings = {(table, row.label): row for table, rows in grid.items() for row in rows}
    records = []
    for cell in ours.reset_index().query(f"quantity in {list(LEVELS)}").itertuples():
        row = settings[cell.table, cell.row]
        family, link = model_names(row.family, row.link)
        tested = "phi" if row.tests_phi else "coefficients"
        records.append(
            {"family": family, "link": link, "n": row.n, "p": row.p, "phi": row.phi, "tested": tested}
            | {"seed": seed, "draws": draws, "replications": cell.replications, "failures": cell.failures}
            | {"level": LEVELS[cell.quantity], "test": cell.test, "rate": cell.ours / 100, "se": cell.se / 100}
        )
    return pd.DataFrame(records).drop_duplicates(["n", "p", "phi", "tested", "level", "test"], ignore_index=True)
