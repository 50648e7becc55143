"""Transforms, sparse operators and bounds: each fast path beside a plain solve."""

import irls
import numpy as np
import pytest
from inverse_problems import gradient, hankel, matrix_of
from scipy import io, ndimage, optimize, sparse
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import Lasso

SQUARES = {"type": "entry-lp", "p": 2}


def relative(x, truth):
    return np.linalg.norm(x - truth) / np.linalg.norm(truth)


def solved(**config):
    result = irls.solve(config)
    assert result.converged, result.summary["message"]
    return result


def blocks(rng, rows, cols):
    return np.kron(rng.random((3, 3)), np.ones((rows // 3 + 1, cols // 3 + 1)))[:rows, :cols]


def frequencies(rng, x, share):
    at = np.argwhere((rng.random(x.shape) < share) | (np.arange(x.size) == 0).reshape(x.shape))
    measurements = np.fft.fft2(x, norm="ortho")[tuple(at.T)]
    rows, cols = x.shape
    return {
        "type": "partial-fourier",
        "rows": rows,
        "cols": cols,
        "frequencies": at,
        "measurements": measurements,
    }


@pytest.mark.parametrize("boundary", ["periodic", "zero", "reflect"])
@pytest.mark.parametrize("shape", [(150, 141), (3001, 1)])
def test_a_large_deblurring_meets_its_normal_equations(boundary, shape):
    rng = np.random.default_rng(1)
    kernel, y = rng.random((5, min(4, shape[1]))) / 8, rng.random(shape)
    operator = {"type": "convolution", "kernel": kernel, "boundary": boundary, "measurements": y}
    term = {"transform": "gradient", "regulariser": SQUARES}
    x = solved(operator=operator, term=[term], fit={"type": "penalty", "lambda": 0.3}).x
    mode = {"periodic": "wrap", "zero": "constant", "reflect": "reflect"}[boundary]

    def objective(z):
        misfit = ndimage.convolve(z, kernel, mode=mode) - y
        return 0.3 * np.sum(gradient(z, False) ** 2) + np.sum(misfit**2) / 2

    x, move = x.reshape(shape), rng.standard_normal(shape)
    assert abs(objective(x + move) - objective(x - move)) < 1e-10 * objective(x + move)


@pytest.mark.parametrize("preset", ["total-variation", "log-variation"])
@pytest.mark.parametrize("field", ["real", "complex"])
def test_few_frequencies_give_an_image_of_flat_regions(preset, field):
    rng = np.random.default_rng(2)
    x = blocks(rng, 45, 37) * (1 if field == "real" else 1 + 2j)
    result = solved(preset=preset, field=field, operator=frequencies(rng, x, 0.3), fit="exact")
    assert relative(result.x, x) < 1e-6


def test_admm_on_a_wide_image_equals_newton_on_a_band():
    rng = np.random.default_rng(3)
    y = blocks(rng, 12, 1700) + 0.1 * rng.standard_normal((12, 1700))
    config = {
        "preset": "total-variation",
        "fit": {"lambda": 0.1},
        "constraint": [{"type": "box", "high": 0.5}],
    }
    wide = solved(operator={"data": y}, **config)
    narrow = solved(operator={"data": y[:, :800]}, **config)
    assert narrow.summary["optimality"] < 1e-8 < wide.summary["optimality"]
    assert relative(wide.x[:, :600], narrow.x[:, :600]) < 1e-3
    assert wide.x.max() == narrow.x.max() == 0.5


@pytest.mark.parametrize("extra", [{"channels": 3}, {"slices": 3}])
def test_colours_share_their_edges_and_slices_are_neighbours(extra):
    rng = np.random.default_rng(4)
    y = rng.random((6, 15))

    def rows(x):
        planes = np.stack(np.hsplit(x, 3))
        steps = [np.diff(planes, axis=a, append=np.take(planes, [-1], a)) for a in range(3)]
        if "slices" in extra:
            return np.column_stack([step.ravel() for step in steps])
        return np.vstack([step.reshape(3, -1) for step in steps[1:]]).T

    matrix, shape = matrix_of(rows, y.shape)
    plain = {"type": aslinearoperator(matrix), "shape": shape}
    config = {"preset": "total-variation", "operator": {"data": y}, "fit": {"lambda": 0.1}}
    own = solved(term=[{"transform": {"type": "gradient", **extra}}], **config)
    assert relative(own.x, solved(term=[{"transform": plain}], **config).x) < 1e-7


def test_an_implicit_hankel_matrix_equals_a_formed_one():
    rng = np.random.default_rng(5)
    x = np.cos(np.outer(np.arange(90), [0.4, 1.3]) + 1) @ rng.random((2, 2))
    data = np.where(rng.random(x.shape) < 0.5, x + 0.01 * rng.standard_normal(x.shape), np.nan)
    matrix, shape = matrix_of(hankel, x.shape)
    formed = {"type": aslinearoperator(sparse.csr_array(matrix)), "shape": shape}
    term = {"smoothing": {"type": "fixed", "epsilon": 0.2}, "svd": "partial", "power_steps": 30}
    config = {"preset": "hankel", "operator": {"data": data}, "fit": {"lambda": 1.0}}
    implicit = solved(term=[term], **config).x
    assert relative(implicit, solved(term=[term | {"transform": formed}], **config).x) < 1e-7
    assert relative(implicit, x) < 0.02


@pytest.mark.parametrize("family", ["haar", "db2", "db4"])
def test_wavelets_are_orthogonal_and_blind_to_a_constant(family):
    config = {"preset": "wavelet", "term": [{"transform": {"family": family, "levels": 3}}]}
    # Only the 2 x 4 coarsest coefficients are not zero, and each is 8 times the constant.
    flat = solved(operator={"data": np.full((16, 32), 5.0)}, fit={"lambda": 8}, **config)
    assert relative(flat.x, np.full((16, 32), 4.0)) < 1e-7


@pytest.mark.parametrize("step", ["coordinate", "splitting", "pcg", "direct", "cg"])
def test_the_lasso_is_scikit_learns(step):
    rng = np.random.default_rng(6)
    a = sparse.random(60, 120, 0.2, "csr", random_state=6)
    y = a @ (rng.standard_normal(120) * (rng.random(120) < 0.1)) + 0.05 * rng.standard_normal(60)
    best = Lasso(0.2 / 60, fit_intercept=False, tol=1e-14, max_iter=10**6).fit(a, y).coef_
    operator = {"matrix": a, "measurements": y}
    x = solved(preset="lasso", operator=operator, fit={"lambda": 0.2}, step=step).x
    assert relative(x, best) < 1e-5
    assert step not in ("coordinate", "splitting") or np.array_equal(x == 0, best == 0)


def test_nonnegative_least_squares_with_sigma_needs_no_term():
    rng = np.random.default_rng(7)
    a, y, sigma = rng.standard_normal((30, 12)), rng.standard_normal(30), rng.uniform(0.2, 2, 30)
    operator = {"type": "dense", "matrix": a, "measurements": y}
    x = solved(
        operator=operator, constraint=["nonnegative"], fit={"type": "penalty", "sigma": sigma}
    ).x
    assert relative(x, optimize.nnls(a / sigma[:, None], y / sigma)[0]) < 1e-8


def test_a_missing_lambda_is_chosen_and_stated():
    rng = np.random.default_rng(8)
    image = blocks(rng, 40, 40)
    noisy = image + 0.1 * rng.standard_normal(image.shape)
    result = solved(preset="total-variation", operator={"data": noisy})
    assert "noise estimated at 0.1" in result.summary["choice"]
    assert relative(result.x, image) < 0.45 * relative(noisy, image)

    line = abs(np.linspace(-1, 1, 300))
    result = solved(preset="trend-filter", operator={"data": line + 0.1 * rng.standard_normal(300)})
    assert "lambda = " in result.summary["config"] and relative(result.x, line) < 0.05

    a, x = rng.standard_normal((80, 150)), rng.standard_normal(150) * (np.arange(150) < 5)
    result = solved(preset="lasso", operator={"matrix": a, "measurements": a @ x})
    assert "exact" in result.summary["choice"] and relative(result.x, x) < 1e-7


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia", "mtx", "mat"])
def test_every_sparse_file_gives_the_same_matrix(layout, tmp_path):
    rows, cols = [0, 1, 2, 3, 0, 3, 3], [0, 1, 2, 3, 2, 1, 1]
    a = sparse.coo_array(([2.0, 3, -1, 4, 5, 1, 1], (rows, cols)))  # one cell is given twice
    path = tmp_path / f"a.{layout if layout in ('mtx', 'mat') else 'npz'}"
    if layout == "mtx":
        io.mmwrite(path, a)
    elif layout == "mat":
        io.savemat(path, {"A": a.tocsc()})
    else:
        sparse.save_npz(path, a.tobsr((2, 2)) if layout == "bsr" else a.asformat(layout))
    x = np.array([1.0, -2, 3, 4])
    operator = {"type": "sparse", "matrix": path, "measurements": a @ x}
    assert relative(solved(operator=operator, term=[{"regulariser": SQUARES}]).x, x) < 1e-9


def test_bounds_that_contradict_an_exact_fit_are_no_success():
    operator = {"matrix": np.ones((1, 4)), "measurements": np.array([9.0])}
    for step in ("auto", "direct"):
        config = {"preset": "lasso", "operator": operator, "fit": "exact", "step": step}
        with pytest.warns(irls.ConvergenceWarning, match="contradict"):
            irls.solve(config | {"constraint": [{"type": "box", "high": 1}]})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"constraint": [{"type": "box", "low": 2, "high": 1}]}, r"constraint.0.low.*box is empty"),
        (
            {"constraint": ["nonnegative", {"type": "box", "high": -1}]},
            r"constraint.1.*box is empty",
        ),
        (
            {"term": [{"transform": {"type": "gradient", "channels": 4}}]},
            r"term.0.transform.*6 columns",
        ),
        (
            {"term": [{"transform": {"type": "matrix", "matrix": np.eye(3)}}]},
            r"term.0.transform.*3 x 3",
        ),
        (
            {
                "term": [{"transform": {"type": "matrix", "matrix": 1j * np.eye(5)}}],
                "field": "real",
            },
            "is complex",
        ),
        (
            {"term": [{"transform": {"type": "patches", "side": 7}}]},
            r"term.0.transform.*`side` = 7",
        ),
        (
            {
                "operator": {
                    "type": "convolution",
                    "kernel": np.ones((7, 2)),
                    "measurements": np.ones((5, 6)),
                }
            },
            r"operator.kernel.*larger",
        ),
        (
            {"operator": {"data": np.ones((5, 6)), "after": ["difference"]}},
            r"operator.after.*operator.unknown",
        ),
        ({"fit": {"sigma": np.ones((2, 2))}}, r"fit.sigma.*2 x 2"),
        ({"fit": {"sigma": np.zeros((5, 6))}}, r"fit.sigma.*above 0"),
        (
            {"measurements": [{"operator": {"type": "identity", "data": np.ones((2, 2))}}]},
            r"measurements.0.operator",
        ),
    ],
)
def test_what_does_not_fit_is_refused_by_its_key(change, words):
    with pytest.raises(irls.Error, match=words):
        irls.solve({"preset": "total-variation", "operator": {"data": np.ones((5, 6))}} | change)


@pytest.mark.parametrize("step", ["splitting", "pcg"])
@pytest.mark.parametrize("seed", range(6))
def test_a_direction_that_nothing_fixes_does_not_run_away(seed, step):
    # One value of a blurred column leaves the slope of its straight line free.
    rng = np.random.default_rng(seed)
    kernel, data = 0.1 + rng.random((3, 1)), rng.standard_normal((9, 4))
    data[1:, 2] = np.nan
    blur = {"type": "convolution", "kernel": kernel, "boundary": "zero"}
    bends = {"type": "difference", "order": 2}
    x = solved(
        operator={"type": "entries", "data": data, "after": [blur]},
        term=[{"transform": bends, "regulariser": "entry-lp", "normalised": False}],
        step=step,
    ).x
    known = ~np.isnan(data)
    assert relative(ndimage.convolve(x, kernel, mode="constant")[known], data[known]) < 1e-7
    assert abs(np.diff(x[:, 2], 2)).max() < 1e-5 and abs(x[:, 2]).max() < 100
