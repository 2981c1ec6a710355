import pandas as pd
import pytest

from replication import Model

Y = [1.0, 2.5, 2.0, 4.5, 4.0, 7.0]


@pytest.mark.parametrize("twin", ["north.", "ｎｏｒｔｈ", "North", "north。"])
def test_similar_levels_are_kept_apart_with_a_warning(twin):
    data = pd.DataFrame({"y": Y, "g": ["north", twin, "south"] * 2})
    with pytest.warns(UserWarning, match=f"kept apart.*{twin}"):
        assert len(Model("y ~ g", data).fit().coef) == 3
