"""Whatever is typed gives an answer, or a ValueError in our own words.

Refusing everything would satisfy that, so each test also draws a `sound` input, whose answer is known.
"""

import os
import traceback
import warnings
from contextlib import contextmanager

import numpy as np
from helpers import example
from hypothesis import given, settings
from hypothesis import strategies as st

from dispersion_toolkit.inputs.options import assignments
from replication import Model
from replication.arguments.equations import read_constraints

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
COLUMNS_OF_TERM = {"x": ["x"], "log(z)": ["log(z)"], "I(x * z)": ["I(x * z)"], "g": ["g[T.b]", "g[T.c]"]}
NAMES = ["Intercept", "x", "z", "g", "k", "y", "a", "b", "g[T.b]", "x:z"]
VALUES = st.dictionaries(st.sampled_from(NAMES), st.floats(-1e6, 1e6, allow_subnormal=False), min_size=1)


def equations(values):
    return ", ".join(f"{name} = {value}" for name, value in values.items())


@contextmanager
def our_errors_only():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            yield
        except ValueError as error:
            *_, (frame, _) = traceback.walk_tb(error.__traceback__)
            assert frame.f_globals["__name__"].startswith(("replication.", "dispersion_toolkit.")), error
            assert str(error).endswith((".", "?")), error


@seeded
@given(
    sound=st.lists(st.sampled_from(list(COLUMNS_OF_TERM)), min_size=1, unique=True),
    left=st.just("y") | ARITHMETIC,
    right=ARITHMETIC | NOISE,
    nonlinear=st.booleans(),
)
def test_any_formula(sound, left, right, nonlinear):
    columns = [column for term in sound for column in COLUMNS_OF_TERM[term]]
    assert sorted(Model(f"y ~ {' + '.join(sound)}", DATA).names) == sorted(["Intercept", *columns])
    with our_errors_only():
        assert Model(f"{left} ~ {right}", DATA, start={"a": 1} if nonlinear else None).names


@seeded
@given(sound=VALUES, text=NOISE | st.builds("{} = {}".format, ARITHMETIC, ARITHMETIC))
def test_any_assignment(sound, text):
    assert assignments("start", equations(sound)) == sound
    with our_errors_only():
        assert np.isfinite(list((assignments("start", text) or {}).values())).all()


@seeded
@given(
    sound=VALUES, text=NOISE | st.lists(st.builds("{} = {}".format, ARITHMETIC, ARITHMETIC), max_size=3).map(", ".join)
)
def test_any_hypothesis(sound, text):
    accepted = read_constraints(equations(sound), NAMES)
    assert accepted.matrix.tolist() == [[name == tested for name in NAMES] for tested in sound]
    assert accepted.values.tolist() == list(sound.values())
    with our_errors_only():
        constraints = read_constraints(text, NAMES)
        assert np.isfinite(constraints.inverse).all()
