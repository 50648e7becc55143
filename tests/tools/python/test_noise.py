"""Noisy problems, each beside an answer that was found with knowledge of the truth."""

import io
import json
import warnings

import irls
import numpy as np
import pytest
import tomllib
from driver import run
from PIL import Image
from scipy import ndimage, optimize, signal
from scipy.sparse.linalg import LinearOperator

pytestmark = pytest.mark.filterwarnings("error")


def rms(x):
    return np.sqrt(np.mean(abs(x) ** 2))


def at_rank(rank, regulariser="log-det"):
    return [{"regulariser": regulariser, "smoothing": {"type": "order", "order": rank}}]


class Completion:
    """Noisy entries, and the error of weighted least squares that starts from the truth."""

    def __init__(self, seed, sigma, shape=(150, 120), rank=3, share=0.25, condition=1):
        rng = np.random.default_rng(seed)
        left = rng.standard_normal((shape[0], rank)) * np.geomspace(1, 1 / condition, rank)
        right = rng.standard_normal((shape[1], rank))
        self.truth, self.known = left @ right.T, rng.random(shape) < share
        noisy = self.truth + sigma * rng.standard_normal(shape)
        self.data = np.where(self.known, noisy, np.nan)
        weights = self.known / np.square(sigma)
        for _ in range(40):
            grams = np.einsum("ij,jk,jl->ikl", weights, right, right)
            solved = np.linalg.pinv(grams) @ ((weights * noisy) @ right)[..., None]
            left, right = right, solved[..., 0]
            weights, noisy = weights.T, noisy.T
        self.least = rms(left @ right.T - self.truth)

    def ratio(self, result):
        return rms(result.x - self.truth) / self.least


@pytest.mark.parametrize(
    "options",
    [
        {"rank": 3},
        {"rank": 6},
        {},
        {"rank": 3, "lam": 0.01},
        {"rank": 3, "noise": 0.07},
        {"rank": 3, "preset": "harmonic-cg"},
    ],
    ids=str,
)
def test_a_noisy_completion_has_the_rank_and_the_error_of_least_squares(options):
    for seed in range(3):
        case = Completion(seed, 0.1)
        result = irls.fit(case.data, **options)
        assert case.ratio(result) < 1.02
        assert np.linalg.matrix_rank(result.x) == result.summary["rank"] == 3
        assert result.summary["noise"] == pytest.approx(0.1, rel=0.05)
        assert result.summary["lambda"] == pytest.approx(0.0075 * (150 + 120 - 3), rel=0.1)


def test_shrinkage_beats_least_squares_under_loud_noise():
    case = Completion(0, 1.5, share=0.4)
    assert case.ratio(irls.fit(case.data, 3)) < 0.97


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_settling_does_not_depend_on_the_units(unit):
    case = Completion(1, 0.1)
    plain, scaled = irls.fit(case.data, 3), irls.fit(unit * case.data, 3)
    assert rms(scaled.x / unit - plain.x) < 1e-4
    assert scaled.summary["noise"] == pytest.approx(unit * plain.summary["noise"], rel=1e-4)


def test_a_weak_direction_of_exact_data_is_not_taken_for_noise():
    for seed in range(10):
        case = Completion(seed, 1e-30, (200, 200), 4, 0.1, condition=1e5)
        for rank in (4, None):
            result = irls.fit(case.data, rank)
            assert rms(result.x - case.truth) < 1e-7 and result.summary.get("noise", 0) < 1e-7


def test_a_rank_that_is_too_low_and_a_ball_that_is_too_small_are_warned_of():
    case = Completion(0, 0.01, share=0.5)
    with pytest.warns(UserWarning, match="has a pattern"):
        assert irls.fit(case.data, 2).summary["rank"] == 2
    with pytest.warns(UserWarning, match="times as much as the fit allows"):
        assert case.ratio(irls.fit(case.data, 3, noise=0.001)) < 1.02


def test_attempts_that_do_not_settle_keep_the_fit_exact():
    case = Completion(0, 0.1)
    config = {"operator": {"type": "entries", "data": case.data}, "term": at_rank(3)}
    result = irls.solve(config | {"attempt": [{}], "check": [], "stop": {"tolerance": 1e-3}})
    assert rms((result.x - case.data)[case.known]) < 1e-9


@pytest.mark.parametrize(
    "solver, step",
    [({"preset": "default"}, "alternating"), ({"term": at_rank(3)}, "tangent-cg")],
)
def test_weights_keep_the_fast_steps_and_give_weighted_least_squares(solver, step):
    sigma = np.where(np.random.default_rng(0).random((150, 120)) < 0.3, 0.5, 0.02)
    case = Completion(1, sigma)
    config = {"operator": {"type": "entries", "data": case.data}, "term": at_rank(3)} | solver
    result = irls.solve(config | {"fit": {"type": "penalty", "sigma": sigma}})
    assert result.summary["step"] == step and case.ratio(result) < 1.03
    assert result.summary["noise"] == pytest.approx(1, rel=0.05)
    with pytest.warns(UserWarning, match="times what `fit.sigma` allows"):
        irls.solve(config | {"fit": {"type": "penalty", "sigma": sigma / 3}})


@pytest.mark.parametrize("step", ["tangent-cg", "direct", "cg", "pcg"])
def test_weighted_entries_match_a_matrix_with_scaled_rows(step):
    rng = np.random.default_rng(0)
    sigma = rng.uniform(0.1, 1, (9, 7))
    case = Completion(0, sigma, (9, 7), 1, 0.8)
    rows = np.eye(63)[case.known.ravel()] / sigma[case.known][:, None]
    scaled = {"matrix": rows.reshape(-1, 9, 7), "measurements": (case.data / sigma)[case.known]}
    term = [{"regulariser": "schatten", "smoothing": {"type": "decay", "floor": 0.3}}]
    fit = {"type": "penalty", "lambda": 2.0}
    plain = irls.solve({"operator": {"type": "dense", **scaled}, "term": term, "fit": fit})
    operator = {"type": "entries", "data": case.data}
    config = {"operator": operator, "term": term, "fit": fit | {"sigma": sigma}, "step": step}
    assert rms(irls.solve(config).x - plain.x) < 1e-6


@pytest.mark.parametrize("fit", ["exact", "penalty", {"type": "penalty", "lambda": 0.01}], ids=str)
@pytest.mark.parametrize("field", [float, complex])
def test_any_operator_settles_at_least_squares(field, fit):
    rng = np.random.default_rng(0)

    def draw(*shape):
        return rng.standard_normal((*shape, 2)) @ [1, 1j if field is complex else 0]

    left, right, matrix = draw(12, 2), draw(2, 12), 1e3 * draw(130, 12, 12)
    truth = left @ right
    y = np.einsum("kij,ij->k", matrix.conj(), truth) + 500 * draw(130)
    for _ in range(30):
        by_left = np.einsum("kij,rj->kir", matrix.conj(), right).reshape(130, -1)
        left = np.linalg.lstsq(by_left, y)[0].reshape(12, 2)
        by_right = np.einsum("kij,ir->krj", matrix.conj(), left).reshape(130, -1)
        right = np.linalg.lstsq(by_right, y)[0].reshape(2, 12)
    operator = {"type": "dense", "matrix": matrix, "measurements": y}
    result = irls.solve({"operator": operator, "term": at_rank(2), "fit": fit})
    assert np.linalg.matrix_rank(result.x) == 2
    assert rms(result.x - left @ right) < 0.15 * rms(truth - left @ right)


def test_close_tones_are_found_across_a_gap():
    times = np.arange(200)
    poles = 2j * np.pi * np.array([0.2, 0.208, 0.45, 0.8]) - 0.005
    truth = np.exp(np.outer(times, poles)) @ [1, 1j, -0.6, 0.4]
    known = (times < 60) | (times >= 120)
    for seed in range(3):
        noise = np.random.default_rng(seed).standard_normal((200, 2)) @ [0.05, 0.05j]
        y = np.where(known, truth + noise, np.nan)

        def fitted(parts, y=y):
            tones = np.exp(np.outer(times, parts.view(complex)))
            return tones @ np.linalg.lstsq(tones[known], y[known])[0]

        best = optimize.least_squares(
            lambda parts, y=y: (fitted(parts) - y)[known].view(float), poles.view(float)
        )
        term = [{"smoothing": {"order": 4}}]
        result = irls.solve({"preset": "hankel", "operator": {"data": y}, "term": term})
        assert rms(result.x.ravel() - truth) < 1.4 * rms(fitted(best.x) - truth)


def test_unfoldings_that_stay_far_from_their_rank_are_no_answer():
    rng, side = np.random.default_rng(0), 8
    cube = (side,) * 3

    def unfolding(axis):
        operator = LinearOperator(
            (side**3, side**3),
            lambda x: np.moveaxis(x.reshape(cube), axis, 0).ravel(),
            lambda z: np.moveaxis(z.reshape(cube), 0, axis).ravel(),
            dtype=float,
        )
        return at_rank(2)[0] | {"transform": {"type": operator, "shape": (side, side * side)}}

    data = np.where(rng.random(cube) < 0.3, rng.standard_normal(cube), np.nan).reshape(side, -1)
    config = {"operator": {"type": "entries", "data": data}, "term": [*map(unfolding, range(3))]}
    with pytest.warns(irls.ConvergenceWarning, match="far from its rank of 2"):
        irls.solve(config | {"stop": {"tolerance": 1e-4, "rescue": False}})


@pytest.mark.parametrize("side, warning", [(3, irls.ConvergenceWarning), (8, UserWarning)])
def test_a_result_far_larger_than_its_data_is_doubted(side, warning):
    line = np.r_[np.ones(side - 1), 30]
    data = np.outer(line, line)
    data[-1, -1] = np.nan
    with pytest.warns(warning, match="times as large as the data suggests"):
        result = irls.fit(data, 1)
    assert result.x[-1, -1] == pytest.approx(900) and result.converged == (side == 8)


@pytest.mark.parametrize("rank, noise", [(1, 0), (3, 0), (5, 0), (3, 0.02)])
def test_robust_pca_finds_its_rank(rank, noise):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        clean = rng.standard_normal((70, rank)) @ rng.standard_normal((rank, 50))
        spikes = (rng.random(clean.shape) < 0.05) * rng.choice([-20, 20], clean.shape)
        data = clean + spikes + noise * rng.standard_normal(clean.shape)
        result = irls.fit(data, preset="robust-pca")
        assert result.summary["rank"] == rank and rms(result.x - clean) < max(noise, 1e-6)


def picture(side=64):
    down, across = np.mgrid[:side, :side] / side
    shading = 0.3 + 0.2 * np.sin(5 * down) * across
    return shading + 0.4 * (np.hypot(down - 0.4, across - 0.6) < 0.2) + 0.2 * (down > 0.75)


def blurred(image, rng):
    kernel = ndimage.gaussian_filter(np.pad([[1.0]], 6), 1.5)
    y = ndimage.convolve(image, kernel, mode="wrap") + 0.01 * rng.standard_normal(image.shape)
    return {"type": "convolution", "kernel": kernel, "boundary": "periodic", "measurements": y}


def compressed(image, rng):
    operator, file = blurred(image, rng), io.BytesIO()
    levels = (255 * operator["measurements"]).round().astype("u1")
    Image.fromarray(levels).save(file, "JPEG", quality=80)
    return operator | {"measurements": np.asarray(Image.open(file)) / 255}


def masked(image, rng):
    inside = np.hypot(*(np.indices(image.shape) - 32)) < 24
    image *= inside
    return {"data": inside * (image + 0.1 * rng.standard_normal(image.shape))}


def counted(image, rng):
    return {"data": rng.poisson(2 * image) / 2}


@pytest.mark.parametrize("measure", [blurred, compressed, masked, counted])
def test_a_chosen_lambda_is_near_the_best(measure):
    truth = picture()
    config = {"preset": "total-variation", "operator": measure(truth, np.random.default_rng(0))}
    config["stop"] = {"tolerance": 1e-3}
    result = irls.solve(config)
    others = [result.summary["lambda"] * factor for factor in (0.25, 0.5, 2, 4, 8)]
    best = min(rms(irls.solve(config | {"fit": {"lambda": one}}).x - truth) for one in others)
    assert 20 * np.log10(rms(result.x - truth) / best) < 1


@pytest.mark.parametrize("offset", [300, 1e5])
def test_an_offset_does_not_move_the_choice(offset):
    y = picture() + 0.05 * np.random.default_rng(0).standard_normal((64, 64))
    plain, moved = (
        irls.solve({"preset": "total-variation", "operator": {"data": data}}).summary["lambda"]
        for data in (y, y + offset)
    )
    assert moved == pytest.approx(plain, rel=0.3)


def test_moves_that_explain_the_data_are_not_taken_for_noise():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        matrix = signal.lfilter([0.28], [1, -0.96], rng.standard_normal((120, 300)))
        truth = rng.standard_normal(300) * (np.arange(300) % 50 == 7)
        operator = {"matrix": matrix, "measurements": matrix @ truth}
        result = irls.solve({"preset": "lasso", "operator": operator})
        assert result.summary["noise"] == 0 and rms(result.x.ravel() - truth) < 0.01 * rms(truth)


@pytest.mark.parametrize("rank", [4, None])
def test_scarce_exact_data_is_recovered_or_warned_of(rank):
    for seed in range(6):
        case = Completion(seed, 1e-30, (100, 80), 4, 0.15, condition=1e3)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert rms(irls.fit(case.data, rank).x - case.truth) < 1e-6 or caught


def test_a_sigma_that_is_a_little_off_loses_little():
    truth = picture()
    config = {"preset": "total-variation", "operator": blurred(truth, np.random.default_rng(0))}
    config["stop"] = {"tolerance": 1e-3}
    errors = [
        rms(irls.solve(config | {"fit": {"sigma": 0.01 * share}}).x - truth)
        for share in (1, 0.8, 1.25)
    ]
    assert max(errors) < 1.15 * errors[0]


def test_the_choice_is_printed_and_can_be_followed_and_stopped(tmp_path):
    y = picture() + 0.1 * np.random.default_rng(0).standard_normal((64, 64))
    np.save(tmp_path / "y.npy", y)
    (tmp_path / "c.toml").write_text('preset = "total-variation"\noperator.data = "y.npy"')
    done = run(tmp_path, "run", "c.toml", "-o", "x.npy", "--json", "--print-config")
    summary = json.loads(done.stdout)
    fit = tomllib.loads(summary["config"])["fit"]
    assert fit["lambda"] == summary["lambda"] and fit["noise"]["type"] == "gcv"
    assert summary["noise"] == pytest.approx(0.1, rel=0.05)
    assert "choosing lambda\niteration" in done.stderr

    (tmp_path / "again.toml").write_text(summary["config"])
    assert "warning" not in run(tmp_path, "run", "again.toml", "-o", "again.npy").stderr
    assert (tmp_path / "again.npy").read_bytes() == (tmp_path / "x.npy").read_bytes()

    stopped = run(tmp_path, "run", "c.toml", "-o", "no.npy", "--time-limit", 0, code=3)
    assert "while choosing lambda" in stopped.stderr and not (tmp_path / "no.npy").exists()
    heard = []
    with pytest.raises(irls.Error, match="interrupted"):
        config = {"preset": "total-variation", "operator": {"data": y}}
        irls.solve(config, progress=lambda n, _: heard.append(n) or n < 3)
    assert heard == [1, 2, 3]


@pytest.mark.parametrize("flags", [[], ["--lambda", 0.1]])
def test_a_solve_that_settles_resumes_to_the_same_bits(flags, tmp_path):
    np.save(tmp_path / "y.npy", Completion(0, 0.1, (40, 30), 2, 0.6).data)
    command = ["complete", "y.npy", "--rank", 2, *flags]
    summary = json.loads(run(tmp_path, *command, "-o", "alone.npy", "--json").stdout)
    resumed = [*command, "-o", "x.npy", "--checkpoint", "state", "--resume"]
    for _ in range(summary["iterations"] - 1):
        run(tmp_path, *resumed, "--time-limit", 0, code=3)
    assert "attempt_settles" in np.load(tmp_path / "state")
    run(tmp_path, *resumed)
    assert (tmp_path / "x.npy").read_bytes() == (tmp_path / "alone.npy").read_bytes()
