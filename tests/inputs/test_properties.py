"""Whatever is typed gives an answer, or a ValueError in our own words."""

import os
import traceback
import warnings
from contextlib import contextmanager

import numpy as np
from helpers import example
from hypothesis import given, settings
from hypothesis import strategies as st

from dispersion_toolkit.inputs.equations import read_constraints
from dispersion_toolkit.inputs.options import assignments
from replication import Model

DATA = example("normal", n=24).assign(g=list("abc") * 8, k=[0, 1] * 12)
seeded = settings(derandomize=True, deadline=None, max_examples=int(os.environ.get("EXAMPLES", 150)), database=None)

ATOMS = st.sampled_from(["x", "z", "g", "k", "y", "a", "b", "pi", "0", "1", "2", "0.5", "1e300", "007", "`x`"])
FUNCTION = st.sampled_from(["log", "exp", "sqrt", "tan", "I", "C", "offset", "", "-"])
ARITHMETIC = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds("{}({})".format, FUNCTION, inner)
        | st.builds("{} {} {}".format, inner, st.sampled_from("+-*/^:"), inner)
    ),
    max_leaves=6,
)
NOISE = st.lists(ATOMS | st.sampled_from([*"+-*/^:()~=,;[]` ", "g[T.b]", "Intercept"]) | st.text(max_size=2)).map(
    "".join
)


@contextmanager
def our_errors_only():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            yield
        except ValueError as error:
            *_, (frame, _) = traceback.walk_tb(error.__traceback__)
            assert frame.f_globals["__name__"].startswith("replication."), error
            assert str(error).endswith((".", "?")), error


@seeded
@given(left=st.just("y") | ARITHMETIC, right=ARITHMETIC | NOISE, nonlinear=st.booleans())
def test_any_formula(left, right, nonlinear):
    with our_errors_only():
        assert Model(f"{left} ~ {right}", DATA, start={"a": 1} if nonlinear else None).names


@seeded
@given(text=NOISE | st.builds("{} = {}".format, ARITHMETIC, ARITHMETIC))
def test_any_assignment(text):
    with our_errors_only():
        assert np.isfinite(list((assignments("start", text) or {}).values())).all()


@seeded
@given(text=NOISE | st.lists(st.builds("{} = {}".format, ARITHMETIC, ARITHMETIC), max_size=3).map(", ".join))
def test_any_hypothesis(text):
    with our_errors_only():
        constraints = read_constraints(text, ["Intercept", "x", "z", "g", "k", "y", "a", "b", "g[T.b]", "x:z"])
        assert np.isfinite(constraints.inverse).all()
