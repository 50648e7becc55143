"""Presets on inputs that are one step from their examples."""

import irls
import numpy as np
import pytest
from scipy.spatial.distance import cdist


def positions(distances):
    return irls.solve(
        {
            "preset": "positions",
            "operator": {"data": distances},
            "term": [{"smoothing": {"order": 2}}],
        }
    )


@pytest.mark.parametrize("seed", range(3))
def test_points_come_back_from_the_distances_to_their_neighbours(seed):
    points = np.random.default_rng(seed).random((80, 2))
    distances = cdist(points, points)
    found = positions(np.where(distances < 0.35, distances, np.nan)).x
    np.testing.assert_allclose(cdist(found, found), distances, atol=1e-6)


def test_groups_of_points_with_no_distance_between_them_are_refused():
    with pytest.raises(irls.Error, match="joins points 1 and 5"):
        positions(np.kron([[1, np.nan], [np.nan, 1]], np.ones((4, 4))))


@pytest.mark.parametrize(
    ("offset", "constraint"),
    [(100, []), (1e6, []), (0, ["nonnegative"]), (0, [{"type": "box", "low": 0, "high": 10}])],
)
def test_a_baseline_is_not_moved_by_an_offset_or_by_idle_bounds(offset, constraint):
    rng, t = np.random.default_rng(1), np.linspace(0, 1, 700)
    y = 2 + np.sin(3 * t) + 0.02 * rng.standard_normal(700)
    y += sum(3 * np.exp(-(((t - centre) * 140) ** 2)) for centre in rng.random(6))
    plain = irls.solve({"preset": "baseline", "operator": {"data": y}})
    other = irls.solve(
        {"preset": "baseline", "operator": {"data": y + offset}, "constraint": constraint}
    )
    assert other.converged
    np.testing.assert_allclose(other.x - offset, plain.x, atol=1e-4)


def test_a_sigma_of_the_fit_keeps_the_bounds_of_a_curve(tmp_path):
    (tmp_path / "points.csv").write_text("x,y\n1,2.1\n2,3.9\n3,6.2\n4,8\n")
    curve = {"type": "formula", "data": str(tmp_path / "points.csv"), "response": "y"}
    curve |= {"model": "a * x", "start": {"a": 1}, "high": {"a": 1.5}}
    result = irls.solve({"operator": curve, "fit": {"type": "exact", "sigma": 2.0}})
    assert result.x.item() == 1.5


def test_the_error_of_an_array_counts_empty_slices_among_scattered_holes():
    rng = np.random.default_rng(3)
    truth = np.einsum("ik,jk,lk->ijl", *(rng.standard_normal((n, 3)) for n in (40, 12, 10)))
    truth += 0.05 * rng.standard_normal(truth.shape)
    given = np.where(rng.random(truth.shape) < 0.1, np.nan, truth)
    given[[5, 12, 20, 27, 33]] = np.nan
    with pytest.warns(UserWarning, match="slices"):
        result = irls.fit(given)
    error = np.sqrt(np.mean((result.x - truth)[np.isnan(given)] ** 2))
    assert 0.5 < result.summary["validation_error"] / error < 2


def sensing(regulariser, **term):
    rng = np.random.default_rng(0)
    a, x = rng.standard_normal((50, 120)), np.r_[2.0, -1, 3, 1, -2, 2, np.zeros(114)]
    operator = {"type": "dense", "matrix": a, "measurements": a @ x}
    return {"operator": operator, "term": [{"regulariser": regulariser, **term}]}


def test_a_penalty_that_returns_its_sum_is_refused():
    class Summed(irls.Regulariser):
        structure = "entries"

        def penalty(self, t, epsilon):
            return np.sum(t)

    with pytest.raises(irls.Error, match="a number for each"):
        irls.solve(sensing(Summed()))


def test_a_convex_penalty_warns_of_an_order_that_it_has_not_reached():
    with pytest.warns(UserWarning, match="more than 3 nonzero"):
        irls.solve(sensing("entry-lp", smoothing={"type": "order", "order": 3}))
