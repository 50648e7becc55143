"""Factors of results, against NumPy's SVD of the formed result."""

import pickle

import irls
import numpy as np
import pandas as pd
import pytest
from driver import run
from scipy import sparse
from tensors import low_rank_array, product, with_holes


def directions_of(matrix, count):
    """The left singular vectors, with the largest entry of each positive, and all the values."""
    u, values, _ = np.linalg.svd(matrix, full_matrices=False)
    largest = u[abs(u).argmax(axis=0), np.arange(u.shape[1])]
    return (u * abs(largest) / largest)[:, :count], values


def check_components(factors, x, count, tolerance=1e-7):
    centred = x - x.mean(axis=0)
    loadings, values = directions_of(centred.conj().T, count)
    np.testing.assert_allclose(factors.mean, x.mean(axis=0), atol=1e-8)
    np.testing.assert_allclose(factors.loadings[:, :count], loadings, atol=tolerance)
    np.testing.assert_allclose(factors.scores, centred @ factors.loadings, atol=1e-7)
    np.testing.assert_allclose(factors.variance[:count], values[:count] ** 2 / (len(x) - 1))
    np.testing.assert_allclose(factors.share[:count], values[:count] ** 2 / np.sum(values**2))


@pytest.mark.parametrize("kind", [float, complex])
def test_a_matrix_has_its_principal_components(kind):
    result = irls.fit(with_holes(low_rank_array((40, 30), (3, 3), kind)), 3)
    assert result.factors.scores.shape == (40, 3)
    check_components(result.factors, result.x, 3)
    check_components(pickle.loads(pickle.dumps(irls.fit(result.x, 3))).factors, result.x, 3)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", [float, complex])
def test_corrections_at_the_observed_cells_count(kind, tmp_path):
    noisy = low_rank_array((150, 120), (3, 3), kind) + low_rank_array((150, 120), (99, 99)) / 1e4
    settings = {"preprocess.centre": "columns", "preprocess.scale": "columns"}
    result = irls.fit(with_holes(noisy + 5, 0.7), 4, preset="matrix-irls", settings=settings)
    result.save(tmp_path / "m.npz")
    assert np.load(tmp_path / "m.npz")["correction_values"].size > 0
    check_components(result.factors, result.x, 3)
    assert result.factors.share.sum() < 1


def test_a_matrix_that_is_too_large_to_form_has_factors():
    rng, side = np.random.default_rng(0), 100_000
    left, right = rng.uniform(1, 2, (2, side))
    rows, cols = (
        np.tile(np.arange(side), 8),
        np.concatenate([rng.permutation(side) for _ in range(8)]),
    )
    _, kept = np.unique(rows * side + cols, return_index=True)
    rows, cols = rows[kept], cols[kept]
    factors = irls.fit(sparse.coo_array((left[rows] * right[cols], (rows, cols))), 1).factors
    np.testing.assert_allclose(factors.loadings[:, 0], right / np.linalg.norm(right), 1e-5)
    np.testing.assert_allclose(factors.variance[0], left.var(ddof=1) * (right @ right), 1e-5)


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("shape", [(20, 9, 7), (15, 4, 6, 5)])
def test_an_array_has_its_higher_order_svd(shape, kind):
    result = irls.fit(with_holes(low_rank_array(shape, [3] * len(shape), kind), 0.1), 3)
    factors = result.factors
    assert factors.core.shape == (3,) * len(shape)
    np.testing.assert_allclose(product(factors.core, factors.axes), result.x, atol=1e-6)
    for axis, length in enumerate(shape):
        wanted, values = directions_of(np.moveaxis(result.x, axis, 0).reshape(length, -1), 3)
        np.testing.assert_allclose(factors.axes[axis], wanted, atol=1e-7)
        np.testing.assert_allclose(factors.singular_values[axis], values[:3])
        np.testing.assert_allclose(factors.share[axis], values[:3] ** 2 / np.sum(values**2))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("value", [0, 3])
def test_a_constant_has_no_components(value):
    factors = irls.fit(np.full((6, 5), value), 1).factors
    assert factors.scores.shape == (6, 0) and factors.loadings.shape == (5, 0)
    np.testing.assert_allclose(factors.mean, value)
    assert irls.fit(np.full((6, 5, 4), value), 1).factors.core.shape == (min(value, 1),) * 3


def test_the_driver_writes_tables_with_the_names_as_text(tmp_path):
    table = low_rank_array((30, 4), (2, 2)) + low_rank_array((30, 4), (4, 4), seed=1) / 50
    frame = pd.DataFrame(with_holes(table, 0.1), columns=["a, b", "=1+1", 'say "c"', "d"])
    frame.rename(index="r{}".format).to_csv(tmp_path / "t.csv")
    done = run(tmp_path, "complete", "t.csv", "--factors", "f.csv", "-o", "x.npy")
    assert "f-scores.csv" in done.stderr
    scores, loadings, mean, variance = (
        pd.read_csv(tmp_path / f"f-{name}.csv", index_col=0)
        for name in ("scores", "loadings", "mean", "variance")
    )
    assert list(scores.index) == [f"r{n}" for n in range(30)]
    assert list(loadings.index) == list(mean.index) == ["a, b", "'=1+1", 'say "c"', "d"]
    np.testing.assert_allclose(variance["variance"], scores.var())
    assert variance["share"].sum() == pytest.approx(1)
    formed = scores.to_numpy() @ loadings.to_numpy().T + mean["mean"].to_numpy()
    np.testing.assert_allclose(formed, np.load(tmp_path / "x.npy"), atol=1e-8)
    run(tmp_path, "complete", "t.csv", "--factors", "f.npz")
    archive = np.load(tmp_path / "f.npz")
    np.testing.assert_allclose(archive["scores"], scores)
    assert list(archive["column_names"]) == list(frame)


def test_the_driver_writes_the_factors_of_an_array(tmp_path):
    truth = low_rank_array((20, 9, 7), (3, 3, 3))
    np.save(tmp_path / "a.npy", with_holes(truth, 0.1))
    for name in ("f.npz", "f.tsv"):
        run(tmp_path, "complete", "a.npy", "--rank", 3, "--factors", name)
    archive = np.load(tmp_path / "f.npz")
    axes = [archive[f"axis_{axis}"] for axis in range(3)]
    np.testing.assert_allclose(product(archive["core"], axes), truth, atol=1e-6)
    core, last, variance = (
        pd.read_csv(tmp_path / f"f-{name}.tsv", sep="\t") for name in ("core", "axis-2", "variance")
    )
    places = tuple(core[f"axis_{axis}"] - 1 for axis in range(3))
    np.testing.assert_allclose(archive["core"][places], core["value"], atol=1e-12)
    np.testing.assert_allclose(last.set_index("position"), axes[2])
    np.testing.assert_allclose(variance.query("axis == 1")["share"], archive["share_1"])


def test_a_bad_name_for_the_factors_is_refused(tmp_path):
    np.savetxt(tmp_path / "t-scores.csv", low_rank_array((9, 6), (1, 1)), delimiter=",")
    for name, message in (("f.png", ".csv, .tsv or .npz"), ("t.csv", "is an input")):
        done = run(tmp_path, "complete", "t-scores.csv", "--rank", 1, "--factors", name, code=2)
        assert message in done.stderr
