"""An offset is in the unit that its owner meant, and may read a column that is also a covariate."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

from dispersion_toolkit.inference.contrasts import changes
from replication import Model

RNG = np.random.default_rng(4)
HOME = RNG.random(24)  # in turns
DRIFT = np.repeat([0.02, 0.09], 12) + RNG.normal(0, 0.02, 24)


def flights(turn):
    return pd.DataFrame({"loft": np.repeat(["a", "b"], 12), "home": turn * HOME, "y": turn * ((HOME + DRIFT) % 1)})


@pytest.mark.parametrize(("angles", "turn", "origin"), [("degrees", 360, 0), ("degrees", 360, 90), ("hours", 24, 0)])
def test_an_offset_for_angles_is_in_their_unit(angles, turn, origin):
    options = {"family": "von_mises", "link": "identity", "angles": angles, "origin": origin}
    data = flights(turn)
    fit = Model("y ~ loft + offset(home)", data, **options).fit()
    first, second = stats.circmean(DRIFT.reshape(2, 12), high=1, axis=1)
    assert fit.coef["loft[T.b]"] == pytest.approx(2 * np.pi * (second - first))
    assert fit.predict(pd.DataFrame({"loft": ["a"], "home": turn / 4}))[0] == pytest.approx(turn * (0.25 + first))
    assert f"The offset is read in {angles}" in " ".join(repr(fit).split())

    data["x"] = np.arange(24) % 5
    with_offset = Model("y ~ loft * x + offset(home)", data, **options).fit().anova().statistic
    by_hand = Model("y - home ~ loft * x", data, **options).fit().anova().statistic
    assert with_offset.to_numpy() == pytest.approx(by_hand.to_numpy(), abs=1e-6)


def test_an_offset_of_the_precision_is_no_angle():
    data = flights(360).assign(w=np.tile([1, 3], 12), y=360 * DRIFT)
    options = {"family": "von_mises", "link": "identity", "angles": "degrees"}
    offset = Model("y ~ loft", data, precision="~ offset(log(w))", **options).fit()
    assert offset.se.tolist() == pytest.approx(Model("y ~ loft", data, weights="w", **options).fit().se.tolist(), 1e-3)


def test_another_link_says_what_an_offset_is_taken_as():
    with pytest.warns(UserWarning, match="tan_half link an offset is not an angle, in degrees.*on the link's scale"):
        Model("y ~ loft + offset(home)", flights(360), "von_mises", angles="degrees")


@pytest.mark.parametrize("exposure", ["km", "60 - km"])
def test_a_slope_has_a_size_wherever_its_offset_is_undefined(exposure):
    data = pd.DataFrame({"km": [3, 8, 14, 21, 30, 42, 55], "y": [4, 9, 9, 15, 12, 16, 11]})
    maximum = Model(f"y ~ km + offset(log({exposure}))", data, "poisson").fit()._maximum
    peer = smf.glm("y ~ km", data, family=sm.families.Poisson(), exposure=data.eval(exposure)).fit()
    (change,) = changes(maximum, maximum.spec.position, "km", [0, 100], [{}])
    assert change.contrast.estimate == pytest.approx(100 * peer.params["km"])
