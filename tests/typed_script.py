"""A user's script, for `mypy --strict` alone: the README's imports must be exported, and must have their types."""

from typing import assert_type

import numpy as np

import dispersion_toolkit
from replication import (
    ConvergenceError,
    Family,
    Link,
    Model,
    ProperFamily,
    Regression,
    load_study,
    periwinkles,
    read_table,
)

snails = periwinkles().assign(Intercept=1)
model = Regression(snails[["Intercept", "distance"]], "von_mises", "tan_half")
assert_type(model.fit(np.radians(snails.direction - 180)).loglik, float)
assert_type(load_study("my-study").failures, int)
assert_type(Model("time ~ lot", read_table("docs/clotting.csv"), "gamma").names, list[str])
assert_type(dispersion_toolkit.Model("time ~ lot", dispersion_toolkit.read_table("docs/clotting.csv")), Model)
classes: list[type] = [ConvergenceError, Family, Link, ProperFamily]
