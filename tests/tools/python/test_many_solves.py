"""Paths, solvers that are set up once, and sums of components."""

import json
import pickle

import irls
import numpy as np
import pytest
from driver import run
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import lasso_path

RNG = np.random.default_rng(3)
A = RNG.standard_normal((50, 120))
Y = A[:, :5].sum(1) + 0.1 * RNG.standard_normal(50)
STRENGTHS = abs(A.T @ Y).max() * np.geomspace(0.9, 0.01, 6)


def test_a_path_is_that_of_scikit_learn():
    config = {"preset": "lasso", "operator": {"matrix": A, "measurements": Y}}
    found = np.transpose([one.x for one in irls.path(config, "fit.lambda", STRENGTHS)])
    peer = lasso_path(A, Y, alphas=STRENGTHS / 50, tol=1e-14, max_iter=10**5)[1]
    np.testing.assert_allclose(found, peer, atol=1e-7)


@pytest.mark.parametrize("step", ["splitting", "pcg"])
def test_a_warm_start_changes_the_way_and_not_the_answer(step):
    y = np.random.default_rng(0).standard_normal((12, 14)).cumsum(0)
    config = {"preset": "total-variation", "operator": {"data": y}, "step": step}
    values = [1.0, 0.9, 0.1, 3.0]
    for value, warm in zip(values, irls.path(config, "fit.lambda", values), strict=True):
        cold = irls.solve({**config, "fit": {"lambda": value}, "step": "auto"})
        assert warm.converged
        np.testing.assert_allclose(warm.x, cold.x, atol=2e-3)


def test_a_path_may_replace_the_operator_s_data():
    config = {"preset": "lasso", "operator": {"matrix": A, "measurements": Y}, "fit": {"lambda": 2}}
    for key, other in (("matrix", A[::-1]), ("measurements", Y[::-1])):
        last = irls.path(config, f"operator.{key}", [config["operator"][key], other])[-1]
        cold = irls.solve({**config, "operator": {**config["operator"], key: other}})
        np.testing.assert_allclose(last.x, cold.x, atol=1e-7)


def test_the_driver_writes_each_point_of_a_path(tmp_path):
    np.save(tmp_path / "A.npy", A), np.save(tmp_path / "y.npy", Y)
    (tmp_path / "c.toml").write_text(
        'preset = "lasso"\noperator = { matrix = "A.npy", measurements = "y.npy" }'
    )
    done = run(tmp_path, "run", "c.toml", "--path", "fit.lambda=10:0.1:3", "-o", "x.npy", "--json")
    assert [json.loads(line)["setting"] for line in done.stdout.splitlines()] == [
        f"fit.lambda={v}" for v in (10, 1, 0.1)
    ]
    peer = lasso_path(A, Y, alphas=np.array([10, 1, 0.1]) / 50, tol=1e-14, max_iter=10**5)[1]
    np.testing.assert_allclose(
        np.hstack([np.load(tmp_path / f"x-{n}.npy").reshape(-1, 1) for n in (1, 2, 3)]),
        peer,
        atol=1e-7,
    )
    assert (
        "lambda"
        in run(tmp_path, "run", "c.toml", "--path", "fit.lambda=1,-1", "-o", "z.npy", code=2).stderr
    )
    assert not list(tmp_path.glob("z*"))


@pytest.mark.parametrize(
    ("preset", "operator", "key", "fit"),
    [
        ("lasso", {"matrix": A}, "measurements", {"sigma": np.linspace(1, 2, 50)}),
        ("lasso", {"type": aslinearoperator(A)}, "measurements", {}),
        (
            "total-variation",
            {"type": "convolution", "kernel": np.ones((3, 2)) / 6},
            "measurements",
            {},
        ),
        ("total-variation", {"type": "entries"}, "data", {}),
    ],
)
def test_a_solver_gives_what_single_solves_do(preset, operator, key, fit):
    sets = np.random.default_rng(0).standard_normal((4, 50) if preset == "lasso" else (4, 9, 7))
    if key == "data":
        sets[sets > 1] = np.nan

    def config(y):
        return {"preset": preset, "operator": {**operator, key: y}, "fit": {"lambda": 0.5, **fit}}

    solver = irls.Solver(config(np.zeros_like(sets[0])))
    for y, result in zip(sets, solver.solve(sets), strict=True):
        assert np.array_equal(result.x, irls.solve(config(y)).x)
    assert np.array_equal(solver.solve(sets[3]).x, result.x)
    with pytest.raises(irls.Error, match="was set up for"):
        solver.solve(sets[0][1:])


def low_rank_plus_sparse(seed, share=0.5, side=30, is_complex=False):
    rng = np.random.default_rng(seed)

    def normal(*shape):
        return (
            rng.standard_normal((*shape, 2)) @ [1, 1j] if is_complex else rng.standard_normal(shape)
        )

    low = normal(side, 2) @ normal(2, side)
    spikes = 3 * normal(side, side) * (rng.random(low.shape) < 0.03)
    a = normal(int(share * side**2), side, side)
    config = {
        "operator": {
            "type": "dense",
            "matrix": a,
            "measurements": np.tensordot(a.conj(), low + spikes),
        },
        "term": [
            {
                "component": "low",
                "regulariser": "log-det",
                "smoothing": {"type": "order", "order": 2},
            },
            {"component": "spikes", "regulariser": "entry-log"},
        ],
    }
    return config, low, spikes


@pytest.mark.parametrize("is_complex", [False, True])
def test_low_rank_plus_sparse_comes_apart(is_complex):
    config, low, spikes = low_rank_plus_sparse(0, is_complex=is_complex)
    result = pickle.loads(pickle.dumps(irls.solve(config)))
    assert result.converged and result.summary["step"] == "sum-cg"
    np.testing.assert_allclose(result.components["low"], low, atol=1e-7)
    np.testing.assert_allclose(result.components["spikes"], spikes, atol=1e-7)
    np.testing.assert_allclose(result.x, low + spikes, atol=1e-7)
    assert "X = low + spikes" in irls.explain(config)


@pytest.mark.parametrize("fit", ["exact", {"type": "penalty", "lambda": 30}])
def test_the_step_for_sums_takes_the_plain_steps(fit):
    config = {**low_rank_plus_sparse(1, side=8)[0], "fit": fit, "check": [], "stop": {"stages": 5}}
    config["term"][1]["scale"] = 2.5
    steps = ({"type": "sum-cg", "tolerance": 1e-12, "max_steps": 500}, "direct")
    fast, plain = (irls.solve({**config, "step": step}).components for step in steps)
    for name in fast:
        np.testing.assert_allclose(fast[name], plain[name], atol=1e-6)


def test_too_few_measurements_of_a_sum_are_no_success():
    with pytest.warns(irls.ConvergenceWarning):
        irls.solve(low_rank_plus_sparse(0, share=0.3, side=12)[0])


def test_the_driver_writes_each_component(tmp_path):
    _, low, spikes = low_rank_plus_sparse(2)
    np.save(tmp_path / "y.npy", low + spikes)
    text = """operator = { type = "identity", data = "y.npy" }
term = [
  { component = "low", regulariser = "log-det", smoothing = { type = "order", order = 2 } },
  { component = "NAME", regulariser = "entry-log" },
]"""
    (tmp_path / "c.toml").write_text(text.replace("NAME", "spikes"))
    run(tmp_path, "run", "c.toml", "-o", "x.npy")
    np.testing.assert_allclose(np.load(tmp_path / "x-spikes.npy"), spikes, atol=1e-7)
    for name, words in (("../up", "only letters"), ("low", "the only")):
        (tmp_path / "c.toml").write_text(text.replace("NAME", name))
        assert words in run(tmp_path, "run", "c.toml", "-o", "x.npy", code=2).stderr
