"""Stored models of arrays with three or more axes."""

from pathlib import Path

import irls
import numpy as np
import pytest
from driver import run
from tensors import low_rank_array, product, with_holes

SAMPLE = Path(__file__).with_name("model_v5.npz")


def predicted(folder, model, query=None):
    if query is not None:
        np.save(folder / "q.npy", query)
    run(folder, "predict", model, *([] if query is None else ["q.npy"]), "-o", "p.npy")
    return np.load(folder / "p.npy")


@pytest.mark.parametrize("kind", [float, complex])
def test_a_model_gives_the_array_and_fills_new_slices(kind, tmp_path):
    truth = low_rank_array((25, 12, 10), (3, 3, 3), kind)
    np.save(tmp_path / "a.npy", with_holes(truth[:20], 0.1))
    run(tmp_path, "complete", "a.npy", "--rank", 3, "--model", "m.npz")
    np.testing.assert_allclose(predicted(tmp_path, "m.npz"), truth[:20], atol=1e-6)
    for new in (truth[20:], truth[20]):
        found = predicted(tmp_path, "m.npz", with_holes(new, 0.8))
        np.testing.assert_allclose(found, new, atol=1e-6)
    (tmp_path / "cells.csv").write_text("time,y,x\n1,1,1\n20,3,10\n")
    run(tmp_path, "predict", "m.npz", "cells.csv", "-o", "p.npy")
    np.testing.assert_allclose(np.load(tmp_path / "p.npy"), truth[[0, 19], [0, 2], [0, 9]], 1e-5)


@pytest.mark.parametrize("rank", [[], ["--rank", 3]])
def test_new_noisy_slices_are_filled_to_below_their_noise(rank, tmp_path):
    truth = low_rank_array((50, 12, 10), (3, 3, 3))
    noise = 0.1 * truth.std()
    noisy = with_holes(truth + noise * np.random.default_rng(2).standard_normal(truth.shape))
    np.save(tmp_path / "a.npy", noisy[:40])
    run(tmp_path, "complete", "a.npy", *rank, "--model", "m.npz", "-o", "x.npy")
    holes = np.isnan(noisy)
    whole, written = predicted(tmp_path, "m.npz"), np.load(tmp_path / "x.npy")
    np.testing.assert_allclose(whole[holes[:40]], written[holes[:40]], atol=1e-6)
    errors = (predicted(tmp_path, "m.npz", noisy[40:]) - truth[40:])[holes[40:]]
    assert np.sqrt(np.mean(errors**2)) < 0.7 * noise


@pytest.mark.parametrize("kind", [float, complex])
def test_a_model_is_as_small_as_the_factors_of_its_axes(kind, tmp_path):
    truth = low_rank_array((10, 60, 2, 50), (3, 3, 2, 2), kind)
    term = {"regulariser": "log-det", "smoothing": {"type": "order", "order": 3}}
    result = irls.solve({"operator": {"type": "entries", "data": truth}, "term": [term]})
    result.save(tmp_path / "m.npz")
    model = np.load(tmp_path / "m.npz")
    assert sum(model[name].size for name in model) < 400
    right = product(model["V"].reshape(3, 2, 2, 3), [model["basis_1"], np.eye(2), model["basis_3"]])
    formed = np.tensordot(model["U"] * model["s"], right.conj(), (1, 3))
    np.testing.assert_allclose(formed, truth, atol=1e-8)
    np.testing.assert_allclose(predicted(tmp_path, "m.npz"), truth, atol=1e-8)


def test_a_version_5_file_keeps_its_values(tmp_path):
    truth = np.einsum("i,j,k->ijk", [1.0, 2, 3], np.arange(1, 7), np.arange(2, 7))
    np.testing.assert_allclose(predicted(tmp_path, SAMPLE), truth)
    np.testing.assert_allclose(predicted(tmp_path, SAMPLE, with_holes(7 * truth)), 7 * truth)


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (np.ones((2, 5, 6)), "the model takes slices of 6 x 5"),
        (np.array([[1, 7, 1]]), "cell 1 has 7 on axis 1"),
        (np.array([[1, 2]]), "a column of positions for each of its 3 axes"),
    ],
)
def test_a_query_of_another_shape_is_refused(query, message, tmp_path):
    np.save(tmp_path / "q.npy", query)
    assert message in run(tmp_path, "predict", SAMPLE, "q.npy", "-o", "p.npy", code=2).stderr


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"axes": [3, 6, 6]}, "'axes' are 3 x 6 x 6"),
        ({"axes": [3, 30]}, "at least 3"),
        ({"colour_axis": 3}, "'colour_axis'"),
        ({"basis_1": np.ones((5, 1))}, "'basis_1' should have 6 rows"),
        ({"basis_1": np.ones((6, 2))}, "'V' has shape"),
        ({"basis_2": np.full((5, 1), np.nan)}, "not finite"),
        ({"slice_stiffness": [0]}, "not above 0"),
    ],
)
def test_a_damaged_model_is_refused(change, message, tmp_path):
    np.savez(tmp_path / "m.npz", **{**np.load(SAMPLE), **change})
    assert message in run(tmp_path, "predict", "m.npz", "-o", "p.npy", code=2).stderr
