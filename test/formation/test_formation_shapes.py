"""Named shapes."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from relfc_ros.errors import InputError
from relfc_ros.formation.shapes import KINDS, named_shape


@pytest.mark.parametrize("kind", KINDS)
def test_every_count_is_centred_with_nearest_neighbours_one_spacing_apart(kind):
    for count in range(2, 70):
        points = named_shape(kind, count, 1.5, 3)
        distances = squareform(pdist(points)) + np.diag(np.full(count, np.inf))
        assert points.shape == (count, 3)
        np.testing.assert_allclose(points.mean(axis=0), 0, atol=1e-12)
        np.testing.assert_allclose(distances.min(axis=1), 1.5)


@pytest.mark.parametrize("kind", ["circle", "grid", "wedge", "line"])
def test_flat_kinds_lie_at_zero_height(kind):
    points = named_shape(kind, 7, 1.0, 3)
    np.testing.assert_array_equal(points[:, :2], named_shape(kind, 7, 1.0, 2))
    assert not points[:, 2].any()


def test_a_cube_is_solid_from_four_agents_and_whole_at_27():
    assert {np.linalg.matrix_rank(named_shape("cube", count, 1.0, 3)) for count in range(4, 30)} == {3}
    assert np.abs(named_shape("cube", 27, 1.0, 3)).max() == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("cube", 8, 1.0, 2), "dimension: 3"),
        (("star", 8, 1.0, 2), "circle, grid"),
        (("line", 1, 1.0, 2), "count 1"),
        (("line", 3, 0.0, 2), "spacing 0"),
    ],
)
def test_an_impossible_shape_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        named_shape(*arguments)
