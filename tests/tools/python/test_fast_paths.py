"""Each path that a capability opens, beside the same problem with that capability hidden."""

import irls
import numpy as np
import pytest
from driver import run
from inverse_problems import gradient, matrix_of
from scipy import ndimage, optimize, sparse
from scipy.sparse.linalg import aslinearoperator
from scipy.spatial.distance import pdist, squareform
from sklearn.linear_model import ElasticNet

L1 = {"regulariser": "entry-lp"}


def relative(x, truth):
    return np.linalg.norm(x - truth) / np.linalg.norm(truth)


def solved(by, **config):
    result = irls.solve(config)
    assert result.converged and result.summary["step"] == by, result.summary["message"]
    return result


def penalty(strength, **more):
    return {"type": "penalty", "lambda": strength, **more}


def low_rank(order):
    return [{"regulariser": "log-det", "smoothing": {"type": "order", "order": order}}]


def regression(rng, rows, cols, shared=0.0, kind="dense"):
    a = rng.standard_normal((rows, cols)) + shared * rng.standard_normal((rows, 1))
    a *= rng.random(a.shape) < (0.15 if kind == "sparse" else 1)
    x = 3 * rng.standard_normal(cols) * (np.arange(cols) % 40 < 4)
    return {"type": kind, "matrix": a, "measurements": a @ x + 0.1 * rng.standard_normal(rows)}, x


@pytest.mark.parametrize("kind", ["dense", "sparse"])
@pytest.mark.parametrize(("shared", "strength"), [(0, 3.0), (1, 0.2)])
def test_the_elastic_net_has_scikit_learns_zeros(kind, shared, strength):
    operator, _ = regression(np.random.default_rng(0), 30, 100, shared, kind)
    peer = ElasticNet(
        2 * strength / 30, l1_ratio=0.5, fit_intercept=False, tol=1e-13, max_iter=10**6
    )
    best = peer.fit(operator["matrix"], operator["measurements"]).coef_
    x = solved("coordinate", preset="elastic-net", operator=operator, fit=penalty(strength)).x
    assert relative(x, best) < 1e-6 and np.array_equal(x == 0, best == 0)


GROUPED = {"regulariser": "row-lp", "transform": {"type": "groups", "size": 4}}


@pytest.mark.parametrize("kind", ["dense", "sparse"])
@pytest.mark.parametrize(
    "more",
    [
        {"term": [GROUPED]},
        {"term": [GROUPED, L1 | {"scale": 0.3}], "constraint": ["nonnegative"]},
        {"term": [GROUPED], "field": "complex"},
        {
            "term": [L1 | {"weights": np.arange(80.0) % 7}],
            "constraint": [{"type": "box", "high": 1}],
        },
    ],
)
def test_descent_and_splitting_find_the_same_zeros(kind, more):
    operator, _ = regression(np.random.default_rng(1), 50, 80, 1, kind)
    if "field" in more:
        operator["measurements"] = operator["measurements"] * (0.6 + 0.8j) + 0.1j * np.cos(
            np.arange(50)
        )
    config = {"operator": operator, "fit": penalty(4.0), **more}
    quick = solved("coordinate", **config).x
    plain = solved("splitting", step="splitting", **config).x
    assert relative(quick, plain) < 1e-6 and np.array_equal(quick == 0, plain == 0)
    assert (quick == 0).sum() > 10


@pytest.mark.parametrize("name", ["mcp", "scad"])
def test_a_folded_penalty_leaves_large_coefficients_as_least_squares_has_them(name):
    operator, truth = regression(np.random.default_rng(2), 100, 200)
    a, y = operator["matrix"], operator["measurements"]
    term = [{"regulariser": {"type": name, "knee": 0.05}}]
    x = solved("coordinate", operator=operator, term=term, fit=penalty(4.0)).x
    assert np.array_equal(x != 0, truth != 0) and abs(truth[truth != 0]).min() > 0.06
    assert relative(x[x != 0], np.linalg.lstsq(a[:, x != 0], y)[0]) < 1e-8


def test_mcp_is_firm_thresholding_also_by_reweighting():
    y = np.linspace(-3, 3, 14)
    firm = np.sign(y) * np.minimum(abs(y), (abs(y) - 1).clip(0) / (1 - 1 / 2.5))
    config = {"operator": {"type": "identity", "data": y}, "fit": penalty(1.0)}
    config["term"] = [{"regulariser": {"type": "mcp", "knee": 2.5}}]
    assert relative(solved("coordinate", **config).x, firm) < 1e-9
    assert relative(solved("pcg", step="pcg", **config).x, firm) < 1e-5


@pytest.mark.parametrize("step", ["coordinate", "splitting"])
def test_an_answer_of_zero_is_exact(step):
    operator, _ = regression(np.random.default_rng(3), 30, 100)
    assert not solved(step, operator=operator, term=[L1], fit=penalty(1e4), step=step).x.any()


@pytest.mark.parametrize("constraint", [[], ["nonnegative"]])
def test_a_lambda_of_zero_gives_least_squares(constraint):
    operator, _ = regression(np.random.default_rng(4), 60, 20)
    solve = optimize.nnls if constraint else np.linalg.lstsq
    with pytest.warns(UserWarning, match="least-squares fit"):
        result = irls.solve(
            {"operator": operator, "term": [L1], "fit": penalty(0), "constraint": constraint}
        )
    assert result.converged
    assert relative(result.x, solve(operator["matrix"], operator["measurements"])[0]) < 1e-6


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("strength", [1e-3, 0.7, 1e9])
def test_dynamic_programming_equals_splitting(axis, strength):
    rng = np.random.default_rng(5)
    y = 1e3 + np.cumsum(rng.standard_normal((30, 25)), axis)
    y[rng.random(y.shape) < 0.2] = np.nan
    config = {
        "operator": {"type": "entries", "data": y},
        "term": [L1 | {"transform": {"type": "difference", "axis": axis}}],
        "fit": penalty(strength, sigma=rng.uniform(0.5, 2, y.shape)),
        "constraint": [{"type": "box", "high": 1003}],
    }
    quick, plain = solved("fused", **config).x, solved("splitting", step="splitting", **config).x
    assert abs(quick - plain)[~np.isnan(y)].max() < 1e-5 and np.isfinite(quick).all()


def test_interior_points_on_a_long_signal_meet_the_conditions_of_a_minimum():
    rng = np.random.default_rng(6)
    y = np.cumsum(np.repeat(rng.standard_normal(60), 500)) / 500 + 0.3 * rng.standard_normal(30_000)
    result = solved("splitting", preset="trend-filter", operator={"data": y}, fit={"lambda": 300})
    multipliers = np.cumsum(np.cumsum(y - result.x))[:-2] / 300
    bends = np.diff(result.x, 2)
    assert abs(multipliers).max() < 1 + 1e-4 and result.summary["inner_iterations"] < 50
    assert abs(bends).sum() - multipliers @ bends < 1e-4 * result.summary["objective"]


@pytest.mark.parametrize("shape", [(48, 45), (41, 64), (5, 300)])
@pytest.mark.parametrize("field", ["real", "complex"])
def test_cosines_solve_a_deblurring_with_reflecting_edges(shape, field):
    rng = np.random.default_rng(7)
    kernel = np.outer([1, 3, 1], [1, 2, 4, 2, 1]) / 50
    y = rng.random(shape) + (1j * rng.random(shape) if field == "complex" else 0)
    x = solved(
        "pcg",
        step="pcg",
        operator={"type": "convolution", "kernel": kernel, "measurements": y},
        term=[{"transform": "gradient", "regulariser": {"type": "entry-lp", "p": 2}}],
        fit=penalty(0.3),
    ).x
    move = rng.standard_normal(shape) * (1 + 1j if field == "complex" else 1)

    def cost(z):
        misfit = ndimage.convolve(z, kernel) - y
        return 0.3 * np.sum(abs(gradient(z, False)) ** 2) + np.sum(abs(misfit) ** 2) / 2

    assert abs(cost(x + move) - cost(x - move)) < 1e-10 * cost(x + move)


def test_the_default_tolerance_of_an_image_holds_its_objective():
    rng = np.random.default_rng(8)
    y = np.kron(rng.random((5, 5)), np.ones((13, 12))) + 0.1 * rng.standard_normal((65, 60))
    config = {"preset": "total-variation", "operator": {"data": y}, "fit": {"lambda": 0.1}}
    rough = solved("splitting", **config).summary["objective"]
    tight = solved("splitting", step={"type": "splitting", "tolerance": 1e-10}, **config)
    assert 0 < rough / tight.summary["objective"] - 1 < 5e-5


def test_a_sparse_factorisation_equals_a_dense_one():
    rng = np.random.default_rng(9)
    grid, _ = matrix_of(lambda x: gradient(x, True), (40, 40))
    graph = sparse.csr_array(grid[:, rng.permutation(1600)])
    config = {"operator": {"type": "identity", "data": rng.random(1600)}, "fit": penalty(0.1)}
    smooth = {"regulariser": "huber", "smoothing": {"type": "fixed", "epsilon": 0.01}}
    config |= {"step": "direct", "stop": {"stages": 5}, "check": []}
    own, plain = (
        solved("direct", term=[smooth | {"transform": transform}], **config).x
        for transform in ({"type": "matrix", "matrix": graph}, aslinearoperator(graph))
    )
    assert relative(own, plain) < 1e-10


@pytest.mark.parametrize("fit", ["exact", penalty(0.5)])
@pytest.mark.parametrize("kind", ["rank-one", "sparse"])
def test_a_step_in_factors_equals_a_direct_one(kind, fit):
    rng = np.random.default_rng(10)
    left, right = (rng.standard_normal((50, n, 2)) @ [1, 1j] for n in (9, 7))
    rows = (left.conj()[:, :, None] * right[:, None, :]).reshape(50, -1)
    y = rows @ np.outer(rng.standard_normal(9), rng.standard_normal(7)).ravel()
    operator = {"left": left, "right": right} if kind == "rank-one" else {"matrix": rows, "cols": 7}
    config = {"term": low_rank(1), "fit": fit, "stop": {"stages": 4}, "check": []}
    step = {"type": "factored-cg", "tolerance": 1e-12}
    own = solved(
        "factored-cg", operator={"type": kind, "measurements": y, **operator}, step=step, **config
    )
    plain = {"type": aslinearoperator(rows), "shape": (9, 7), "measurements": y}
    assert relative(own.x, solved("direct", operator=plain, step="direct", **config).x) < 1e-8


@pytest.mark.parametrize(("noise", "error"), [(0, 1e-7), (0.01, 0.01)])
def test_points_come_back_from_a_tenth_of_their_distances(noise, error):
    rng = np.random.default_rng(11)
    points = 1e3 * rng.standard_normal((300, 3))
    measured = pdist(points) * (1 + noise * rng.standard_normal(300 * 299 // 2))
    data = squareform(np.where(rng.random(measured.shape) < 0.1, measured, np.nan))
    found = solved("factored-cg", preset="positions", operator={"data": data}).x
    assert found.shape == (300, 3) and abs(found.mean(axis=0)).max() < 1
    assert relative(pdist(found), pdist(points)) < error


def completion(rng, truth, share, noise=0.0):
    data = truth + noise * rng.standard_normal(truth.shape)
    return {"type": "entries", "data": np.where(rng.random(truth.shape) < share, data, np.nan)}


def test_bounds_in_factors_equal_bounds_on_the_whole_matrix():
    rng = np.random.default_rng(12)
    operator = completion(rng, rng.random((20, 2)) ** 3 @ rng.random((2, 16)) ** 3, 0.5, 0.05)
    term = [{"regulariser": "log-det", "smoothing": {"type": "fixed", "epsilon": 0.1}}]
    config = {"operator": operator, "term": term, "fit": penalty(3.0), "attempt": [{}]}
    config["constraint"] = [{"type": "box", "low": 0, "high": 0.4}]
    own, plain = (solved(step, step=step, **config).x for step in ("tangent-cg", "pcg"))
    assert relative(own, plain) < 1e-6 and (own.min(), own.max()) == (0, 0.4)


def test_a_noisy_completion_keeps_its_rank_and_its_bounds():
    rng = np.random.default_rng(13)
    truth = rng.random((200, 3)) ** 3 @ rng.random((3, 150)) ** 3
    config = {"operator": completion(rng, truth, 0.25, 0.03), "term": low_rank(3)}
    free = solved("tangent-cg", **config).x
    bounded = solved("tangent-cg", constraint=["nonnegative"], **config).x
    assert free.min() < 0 == bounded.min() and relative(bounded, truth) < relative(free, truth)


@pytest.mark.parametrize(
    ("constraint", "holds"),
    [
        (["psd"], lambda x: np.linalg.eigvalsh(x).min() > -1e-8),
        (["psd", "unit-trace"], lambda x: abs(np.trace(x) - 1) < 1e-8),
        (["unit-diagonal", "symmetric"], lambda x: np.allclose(x * np.eye(8) + x - x.T, np.eye(8))),
        ([{"type": "spectral-bound", "bound": 2}], lambda x: np.linalg.norm(x, 2) < 2 + 1e-8),
    ],
)
def test_a_penalty_that_is_not_convex_takes_every_constraint(constraint, holds):
    rng = np.random.default_rng(14)
    root = rng.standard_normal((8, 2))
    term = [{"regulariser": "log-det", "smoothing": {"type": "decay", "floor": 0.1}}]
    operator = completion(rng, root @ root.T, 0.7, 0.2)
    assert holds(
        solved("pcg", operator=operator, term=term, fit=penalty(1.0), constraint=constraint).x
    )


def test_a_relaxed_result_outside_the_constraints_is_no_success():
    config = {"operator": completion(np.random.default_rng(15), -np.ones((9, 9)), 0.7)}
    config |= {
        "term": low_rank(1),
        "constraint": ["psd"],
        "attempt": [{"relaxed": True}],
        "check": [],
    }
    with pytest.warns(irls.ConvergenceWarning, match="constraint 'psd'"):
        irls.solve(config)


def test_a_refusal_says_in_one_sentence_what_to_change(tmp_path):
    (tmp_path / "d.csv").write_text("x,y\n1,2\n2,4\n3,6.1\n")
    operator = (
        '{ type = "formula", data = "d.csv", response = "y", model = "a*x", start = { a = 1 } }'
    )
    (tmp_path / "c.toml").write_text(
        f'operator = {operator}\nconstraint = ["psd"]\nfit = "penalty"'
    )
    told = " ".join(run(tmp_path, "run", "c.toml", code=2).stderr.split())
    assert "Leave out the constraints" in told and "tangent-cg" not in told


def test_outliers_under_weights_keep_the_shape_and_units_of_the_table(tmp_path):
    y = np.zeros((200, 2))
    y[50, 1] = 7
    np.save(tmp_path / "y.npy", y + 1)
    (tmp_path / "c.toml").write_text('preset = "baseline"\noperator.data = "y.npy"')
    run(tmp_path, "run", "c.toml", "-o", "x.npy", "--set", "fit.sigma=0.1")
    assert np.load(tmp_path / "x-outliers.npy") == pytest.approx(y, abs=1e-6)


def test_complete_refuses_a_preset_whose_result_is_no_table(tmp_path):
    np.save(tmp_path / "d.npy", 1 - np.eye(5))
    done = run(tmp_path, "complete", "d.npy", "--preset", "positions", "-o", "x.npy", code=2)
    assert "irls run" in done.stderr


@pytest.mark.parametrize("size", [20, 30])
def test_a_real_signal_from_few_noisy_intensities(size):
    rng = np.random.default_rng(size)
    vectors, z = rng.standard_normal((6 * size, size)), rng.standard_normal(size)
    y = (vectors @ z) ** 2 + 0.02 * size * rng.standard_normal(6 * size)
    result = solved(
        "factored-cg", preset="phase-lift", operator={"left": vectors, "measurements": y}
    )
    assert min(relative(sign * result.x.ravel(), z) for sign in (1, -1)) < 0.02
