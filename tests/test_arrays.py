import numpy as np
import pytest

from chromip.core.arrays import distinct, first_equal, sparse, stable_order


@pytest.mark.parametrize("size", [0, 1, 50, 3000])
@pytest.mark.parametrize("values", [[7], range(-5, 40), [-(2**31), 0, 2**31], [-(2**63), -1, 0, 2**63 - 1]])
def test_sorting_shortcuts_equal_their_definitions(size, values):
    keys = np.random.default_rng(size).choice(np.array(values), size)
    listed = keys.tolist()
    assert stable_order(keys).tolist() == sorted(range(size), key=listed.__getitem__)
    assert distinct(keys).tolist() == sorted(set(listed))
    assert first_equal(keys).tolist() == [listed.index(key) for key in listed]


def test_sorting_one_matrix_leaves_another_with_the_same_columns_as_it_was():
    columns, starts = np.array([1, 0], np.int32), np.array([0, 2], np.int32)
    one, other = (sparse((np.array(weights), columns, starts), shape=(1, 2)) for weights in ([1.0, 2], [3.0, 4]))
    abs(one)
    assert other.toarray().tolist() == [[4, 3]]
