"""Plugins in Python, beside the shipped ones and beside their definitions."""

import gc
import re
import signal
import threading
import traceback
import weakref
from concurrent.futures import ThreadPoolExecutor

import irls
import numpy as np
import pytest
from driver import ROOT


class LogDet(irls.Regulariser):
    structure = "singular_values"

    def penalty(self, t, epsilon):
        return np.where(t <= epsilon, t**2 / 2, epsilon**2 * (0.5 + np.log(t / epsilon)))

    def weight(self, t, epsilon):
        return 1 / np.maximum(t / epsilon, 1) ** 2


class Order(irls.Smoothing):
    def next(self, term):
        return min(term.epsilon, term.largest(3))


class Harmonic(irls.SpectralMean):
    def mean(self, left, right):
        return 2 / (1 / left + 1 / right)


def regulariser(function, structure="entries"):
    members = {"structure": structure, "penalty": lambda self, t, e: function(t, e)}
    return type("Mine", (irls.Regulariser,), members)()


def completion(side=40, share=0.4, seed=0, **term):
    rng = np.random.default_rng(seed)
    truth = rng.standard_normal((side, 3)) @ rng.standard_normal((3, side + 5))
    data = np.where(rng.random(truth.shape) < share, truth, np.nan)
    term = {"regulariser": "log-det", "smoothing": {"type": "order", "order": 3}, **term}
    return {"operator": {"type": "entries", "data": data}, "term": [term]}, truth


def regression(strength=5.0, **term):
    rng = np.random.default_rng(1)
    a = rng.standard_normal((60, 150))
    y = a[:, :6] @ [4, -3, 2, 1, -0.5, 0.3] + 0.2 * rng.standard_normal(60)
    operator = {"type": "dense", "matrix": a, "measurements": y}
    return {"operator": operator, "term": [term], "fit": {"type": "penalty", "lambda": strength}}


@pytest.mark.parametrize(("side", "share"), [(40, 0.4), (400, 0.06)])
def test_the_shipped_method_written_again_takes_the_same_path(side, share):
    own = {"regulariser": LogDet(), "smoothing": Order(), "weight": Harmonic()}
    config, truth = completion(side, share, **own)
    mine, shipped = irls.solve(config), irls.solve(completion(side, share)[0])
    assert mine.summary["step"] == shipped.summary["step"] == "tangent-cg"
    np.testing.assert_allclose(mine.history["epsilons"][:8], shipped.history["epsilons"][:8], 1e-6)
    np.testing.assert_allclose(mine.x, truth, atol=1e-7)


def test_a_plugin_is_called_once_an_iteration():
    calls = []

    class Counted(LogDet):
        def weight(self, t, epsilon):
            calls.append(len(t))
            return super().weight(t, epsilon)

    counts = []
    irls.solve(completion(regulariser=Counted())[0], callback=lambda _: counts.append(len(calls)))
    assert len(counts) > 5 and set(np.diff(counts)) <= {1, 2}


def mcp(t, _):
    return np.where(t < 1.5, t - t**2 / 3, 0.75)


@pytest.mark.parametrize(
    ("function", "shipped", "step"),
    [
        (lambda t, e: t, {"regulariser": "entry-lp"}, "coordinate"),
        (lambda t, e: abs(t), {"regulariser": "entry-lp"}, "coordinate"),
        (
            lambda t, e: 3 * np.sqrt(t**2 + e**2),
            {"regulariser": "entry-lp", "scale": 3},
            "coordinate",
        ),
        (lambda t, e: t**1.5, {"regulariser": {"type": "entry-lp", "p": 1.5}}, "splitting"),
        (mcp, {"regulariser": {"type": "mcp", "knee": 1.5}}, "coordinate"),
    ],
)
def test_a_penalty_as_a_paper_writes_it_gets_the_limit_and_its_own_objective(
    function, shipped, step
):
    mine, other = (
        irls.solve(regression(regulariser=regulariser(function))),
        irls.solve(regression(**shipped)),
    )
    assert mine.converged and mine.summary["step"] == step
    np.testing.assert_allclose(mine.x, other.x, atol=1e-6)
    assert np.array_equal(mine.x == 0, other.x == 0)
    assert mine.summary["objective"] == pytest.approx(other.summary["objective"], rel=1e-7)


def test_a_smooth_convex_penalty_at_a_fixed_epsilon_meets_its_gradient():
    rule = {"type": "fixed", "epsilon": 0.3}
    config = regression(regulariser=regulariser(lambda t, e: np.hypot(t, e)), smoothing=rule)
    x, a = irls.solve(config).x, config["operator"]["matrix"]
    gradient = x / np.hypot(x, 0.3) + a.T @ (a @ x - config["operator"]["measurements"]) / 5
    assert abs(gradient).max() < 1e-4


@pytest.mark.parametrize(
    "function",
    [
        lambda t, e: np.log(t),
        lambda t, e: t**0.5,
        lambda t, e: np.log(t**2 + e**2),
        lambda t, e: np.log1p(t / e),
        lambda t, e: np.log(np.hypot(t, e)),
        lambda t, e: e**2 * np.arctan((t / e) ** 2) / 2,
    ],
)
def test_a_missing_weight_is_derived(function):
    plugin = regulariser(function, "singular_values")
    config, truth = completion(share=0.6, regulariser=plugin)
    np.testing.assert_allclose(irls.solve(config).x, truth, atol=1e-6)
    assert "majorization" in irls.check(plugin)


def test_a_rule_that_scales_epsilon_or_reads_every_magnitude_needs_no_flag():
    class Halve(irls.Smoothing):
        def next(self, term):
            return term.epsilon / 2

    class Sorted(irls.Smoothing):
        def next(self, term):
            assert len(term.magnitudes) == term.count
            return np.sort(term.magnitudes)[-4]

    for rule, side in ((Halve(), 40), (Sorted(), 300)):
        config, truth = completion(side, 0.6, smoothing=rule)
        np.testing.assert_allclose(irls.solve(config).x, truth, atol=1e-6)


def test_check_passes_sound_plugins_and_names_each_fault():
    class Wrong(LogDet):
        def weight(self, t, epsilon):
            return 1 / np.maximum(t / epsilon, 1)

    class Outside(irls.SpectralMean):
        def mean(self, left, right):
            return left + right

    assert all(irls.check(plugin) for plugin in (LogDet(), Order(), Harmonic()))
    with pytest.raises(irls.Error, match="weight against the penalty's derivative"):
        irls.check(Wrong())
    with pytest.raises(irls.Error, match="gradient of the penalty"):
        irls.check(Outside())


def test_a_check_starts_the_next_attempt_and_then_stalls():
    class Small(irls.Check):
        def examine(self, result):
            return irls.Objection(abs(result.x).max(), 1, "it is too large")

    config = {**completion()[0], "check": [Small()], "attempt": [{}, {"start": "random"}]}
    with pytest.warns(irls.ConvergenceWarning, match="it is too large"):
        assert irls.solve(config).summary["attempts"] == 2
    assert irls.check(Small())


class PlantedError(Exception):
    pass


@pytest.mark.parametrize(
    ("key", "base", "method"),
    [("regulariser", LogDet, "weight"), ("smoothing", Order, "next"), ("weight", Harmonic, "mean")],
)
def test_an_exception_comes_back_as_itself(key, base, method):
    started = []

    def failing(self, *arguments):
        if started:
            raise PlantedError(key)
        return getattr(base, method)(self, *arguments)

    plugin = type("Failing", (base,), {method: failing})()
    with pytest.raises(PlantedError) as caught:
        irls.solve(completion(**{key: plugin})[0], callback=started.append)
    assert traceback.extract_tb(caught.tb)[-1].name == "failing"
    assert irls.solve(completion()[0]).converged


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ({"regulariser": lambda t: t}, "term.0.regulariser: .*irls.Regulariser, not a function"),
        ({"regulariser": LogDet}, r"write LogDet\(\)"),
        ({"smoothing": LogDet()}, "term.0.smoothing: .*irls.Smoothing"),
        ({"scale": object()}, "term.0.scale"),
    ],
)
def test_a_wrong_type_names_its_key(term, words):
    with pytest.raises(TypeError, match=words) as caught:
        irls.solve(completion(**term)[0])
    assert isinstance(caught.value, irls.Error)


def test_a_callback_sees_each_iterate_with_its_weights_and_objective():
    states = []
    config, _ = completion(weight="geometric")
    result = irls.solve(config, callback=lambda s: states.append((s, s.x, s.weights[0])))
    for state, x, weights in states[:5]:
        values, (epsilon,) = np.linalg.svd(x, compute_uv=False), state.epsilons
        np.testing.assert_allclose(weights, LogDet().weight(values, epsilon), 1e-9)
        assert state.objective == pytest.approx(
            LogDet().penalty(values, epsilon).sum() / epsilon**2
        )
    assert np.array_equal(states[-1][1], result.x)
    assert list(result.history["objective"]) == [state.objective for state, *_ in states]
    with pytest.raises(irls.Error, match="only during the call"):
        _ = states[0][0].magnitudes
    with pytest.warns(irls.ConvergenceWarning):
        assert irls.solve(config, callback=lambda s: s.iteration < 3).summary["iterations"] == 3


def test_a_result_prints_as_a_summary_whose_text_stays_text():
    result = irls.solve(completion()[0])
    assert "40 x 45 of rank 3" in repr(result) and len(repr(result).splitlines()) < 8
    result.summary["message"] = "<script>"
    assert "<script>" not in result._repr_html_()


def test_threads_share_a_plugin_and_nothing_keeps_it_alive():
    plugin = LogDet()
    alive, (config, _) = weakref.ref(plugin), completion(regulariser=plugin, smoothing=Order())
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(irls.solve, [config] * 8))
    assert all(np.array_equal(result.x, results[0].x) for result in results)
    del plugin, config
    gc.collect()
    assert alive() is None


def test_ctrl_c_ends_a_solve_with_plugins():
    def interrupt(state):
        if state.iteration == 2:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    config = completion(regulariser=LogDet())[0]
    config["stop"] = {"min_iterations": 10**8, "max_iterations": 10**8}
    with pytest.raises(KeyboardInterrupt):
        irls.solve(config, callback=interrupt)


def test_a_sweep_takes_plugins_in_its_grid():
    config = {
        "problem": {"rows": 20, "rank": 2},
        "sweep": {"trials": 3},
        "term": [{"regulariser": "log-det", "smoothing": {"type": "order"}}],
        "stop": {"max_iterations": 60},
        "grid": {
            "problem.oversampling": np.array([0.9, 3]),
            "term.regulariser": ["log-det", LogDet()],
        },
    }
    sweep = irls.sweep(config)
    shares = sweep.frame.groupby(["problem.oversampling", "term.regulariser"]).success.mean()
    assert list(shares) == [0, 0, 1, 1] and sweep.svg.startswith("<svg")


def test_the_tutorial_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    for text in re.findall(
        r"^```python\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text(), re.M | re.S
    ):
        exec(text, names)
    assert names["errors"][-1] < 1e-9 and 0.2 < names["sweep"].frame.success.mean() < 0.9
    assert (tmp_path / "convergence.png").exists() and (tmp_path / "phase.svg").exists()


def sparse_problem():
    a, x = np.random.default_rng(0).standard_normal((40, 60)), np.zeros(60)
    x[:5] = 3, -2, 1, 5, -4
    return a, x, {"type": "dense", "matrix": a, "measurements": a @ x}


def on_entries(penalty, weight=None):
    methods = {"penalty": penalty, **({"weight": weight} if weight else {})}
    members = {name: staticmethod(function) for name, function in methods.items()}
    return type("Mine", (irls.Regulariser,), {"structure": "entries", **members})()


def test_a_schedule_that_pauses_is_followed_to_its_end():
    class Stairs(irls.Smoothing):
        def next(self, term):
            return 10.0 ** -(term.iteration // 50)

    _, x, operator = sparse_problem()
    result = irls.solve(
        {"operator": operator, "term": [{"regulariser": "entry-log", "smoothing": Stairs()}]}
    )
    assert irls.check(Stairs()) and result.converged and abs(result.x - x).max() < 1e-5


@pytest.mark.parametrize(
    ("penalty", "weight", "slope"),
    [
        (lambda t, e: t * t / 2, None, lambda t: t),
        (lambda t, e: t**1.5, lambda t, e: t**-0.5, lambda t: 1.5 * t**0.5),
        (lambda t, e: np.sqrt(1 + t * t) - 1, None, lambda t: t / np.sqrt(1 + t * t)),
    ],
)
def test_a_penalty_is_minimised_as_it_is_written(penalty, weight, slope):
    a, x, operator = sparse_problem()
    term = {"regulariser": on_entries(penalty, weight)}
    found = irls.solve(
        {"operator": operator, "term": [term], "fit": {"type": "penalty", "lambda": 2}}
    ).x
    assert irls.check(term["regulariser"])
    np.testing.assert_allclose(
        a.T @ a @ (x - found) / 2, np.sign(found) * slope(abs(found)), atol=1e-3
    )


def test_a_penalty_whose_weights_underflow_recovers_a_sparse_vector():
    _, x, operator = sparse_problem()
    result = irls.solve(
        {
            "operator": operator,
            "term": [{"regulariser": on_entries(lambda t, e: 1 - np.exp(-t / e))}],
        }
    )
    assert result.converged and abs(result.x - x).max() < 1e-6


def test_a_solver_keeps_the_penalty_that_it_was_set_up_with():
    class Power(irls.Regulariser):
        structure, p = "entries", 1

        def penalty(self, t, epsilon):
            return t**self.p

    _, _, operator = sparse_problem()
    plugin, y = Power(), operator["measurements"]
    solver = irls.Solver(
        {
            "operator": operator,
            "term": [{"regulariser": plugin}],
            "fit": {"type": "penalty", "lambda": 2},
        }
    )
    before, plugin.p = solver.solve(y).x, 1.5
    np.testing.assert_array_equal(solver.solve(y).x, before)
