import numpy as np
import pytest

from chromip.core.arrays import distinct, first_equal, stable_order


@pytest.mark.parametrize("size", [0, 1, 50, 3000])
@pytest.mark.parametrize("values", [[7], range(-5, 40), [-(2**31), 0, 2**31], [-(2**63), -1, 0, 2**63 - 1]])
def test_sorting_shortcuts_equal_their_definitions(size, values):
    keys = np.random.default_rng(size).choice(np.array(values), size)
    listed = keys.tolist()
    assert stable_order(keys).tolist() == sorted(range(size), key=listed.__getitem__)
    assert distinct(keys).tolist() == sorted(set(listed))
    assert first_equal(keys).tolist() == [listed.index(key) for key in listed]
