import numpy as np
import pytest

from replication.arrays import solve


@pytest.mark.parametrize("batch", [2, 40])
def test_few_and_many_systems_are_solved_as_numpy_solves_them(batch):
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(batch, 4, 6))
    matrices = roots @ roots.transpose(0, 2, 1)
    matrices[0, 3, 3] = -1
    vectors = rng.normal(size=(batch, 4))
    found, definite = solve(matrices.transpose(1, 2, 0), vectors.T)
    assert definite.tolist() == [False] + [True] * (batch - 1)
    assert np.isnan(found[:, 0]).all()
    assert found.T[1:] == pytest.approx(np.linalg.solve(matrices[1:], vectors[1:, :, None])[..., 0])
