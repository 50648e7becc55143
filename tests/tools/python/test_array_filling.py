"""`irls complete` on arrays with three or more axes."""

import json
import subprocess

import numpy as np
import pytest
import test_manual
import tifffile
from driver import DRIVER, ROOT, run
from PIL import Image
from scipy import ndimage


def rms(x):
    return np.sqrt(np.mean(np.abs(x) ** 2))


def low_rank(rng, shape, rank):
    x = rng.standard_normal((rank,) * len(shape))
    for n in shape:
        x = np.tensordot(x, rng.standard_normal((rank, n)), (0, 0))
    return x / rms(x)


def counts(rng, shape=(20, 14, 24)):
    means = 30 * np.einsum("ir,jr,kr", *(rng.gamma(2, 0.5, (n, 3)) for n in shape))
    return rng.poisson(means).astype(float), means


def complete(folder, holed, *flags, code=0):
    np.save(folder / "in.npy", holed)
    done = run(folder, "complete", "in.npy", "-o", "out.npy", *flags, code=code)
    return (np.load(folder / "out.npy") if code != 2 else None), done


def hide(rng, x, share):
    return np.where(rng.random(x.shape) < share, np.nan, x)


def test_counts_get_nearly_the_error_of_their_true_means_and_honest_intervals(tmp_path):
    rng = np.random.default_rng(0)
    full, means = counts(rng)
    holed = hide(rng, full, 0.4)
    holes = np.isnan(holed)
    x, done = complete(tmp_path, holed, "--interval", 0.9, "--report", "r.html")
    assert np.array_equal(x[~holes], full[~holes]) and x.min() >= 0
    assert rms((x - full)[holes]) < 1.4 * rms((means - full)[holes])
    low, high = (np.load(tmp_path / f"out-{end}.npy") for end in ("low", "high"))
    inside = (low <= full) & (full <= high)
    for part in (means < np.median(means), means >= np.median(means)):
        assert 0.8 < inside[holes & part].mean() < 0.97
    assert "Read an array of 20 x 14 x 24." in done.stderr
    assert "[:, 7, :] before" in (tmp_path / "r.html").read_text()


def test_the_printed_config_and_any_thread_count_give_the_same_numbers(tmp_path):
    rng = np.random.default_rng(1)
    holed = hide(rng, counts(rng, (300, 5, 6))[0], 0.3)
    x, done = complete(tmp_path, holed, "--print-config", "--threads", 1)
    assert "[tiles]" in done.stdout
    (tmp_path / "c.toml").write_text(done.stdout)
    run(tmp_path, "run", "c.toml", "-o", "again.npy", "--threads", 2)
    assert np.array_equal(np.load(tmp_path / "again.npy"), x)


def test_validation_hides_whole_days_if_the_holes_are_whole_days(tmp_path):
    rng = np.random.default_rng(2)
    full = rng.standard_normal((30, 30, 1)) + 0.05 * rng.standard_normal((30, 30, 16))
    holed = np.where(rng.random((30, 30, 1)) < 0.3, np.nan, full)
    x, done = complete(tmp_path, holed, "--json")
    error = rms((x - full)[np.isnan(holed)])
    assert 0.7 < json.loads(done.stdout)["validation_error"] / error < 1.4


def test_an_exact_array_needs_no_flag(tmp_path):
    rng = np.random.default_rng(3)
    truth = low_rank(rng, (20, 25, 15), 3)
    x, done = complete(tmp_path, hide(rng, truth, 0.8))
    assert rms(x - truth) < 1e-7 and "exactly low rank" in done.stderr


def test_a_colour_image_is_filled_as_its_png_is(tmp_path):
    rng = np.random.default_rng(8)
    grey = np.genfromtxt(ROOT / "tools/examples/camera/camera-full.csv", delimiter=",")[
        30:110, 80:144
    ]
    photo = np.round(grey[..., None] * [1, 0.8, 0.5])
    hole = rng.random(grey.shape) < 0.5
    Image.fromarray(np.dstack([photo, 255 * ~hole]).astype("u1")).save(tmp_path / "in.png")
    run(tmp_path, "complete", "in.png", "-o", "out.png")
    x, _ = complete(tmp_path, np.where(hole[..., None], np.nan, photo))
    assert rms(x - photo) < 1.05 * rms(
        np.asarray(Image.open(tmp_path / "out.png"))[..., :3] - photo
    )


def test_land_can_stay_empty(tmp_path):
    rng = np.random.default_rng(4)
    sea = ndimage.gaussian_filter(rng.standard_normal((16, 20, 24)), 3)
    land = np.broadcast_to(np.add.outer(np.arange(20), np.arange(24)) < 12, sea.shape)
    holed = np.where(land, np.nan, hide(rng, sea, 0.3))
    holed[5] = np.nan
    x, done = complete(tmp_path, holed, "--leave-empty")
    assert np.array_equal(np.isnan(x), land) and "along axis 0" in done.stderr
    assert rms((x - sea)[~land & np.isnan(holed)]) < 0.1 * sea.std()
    x, done = complete(tmp_path, holed)
    assert np.isfinite(x).all() and "--leave-empty" in done.stderr


def test_a_rank_goes_with_a_robust_preset_bounds_and_complex_data(tmp_path):
    rng = np.random.default_rng(5)
    truth = low_rank(rng, (12, 14, 10), 2)
    wrong = truth + (rng.random(truth.shape) < 0.05) * rng.normal(0, 5, truth.shape)
    x, _ = complete(tmp_path, hide(rng, wrong, 0.3), "--rank", "2,2,2", "--preset", "robust-pca")
    assert rms(x - truth) < 1e-6
    box = "constraint={type='box', low=-20, high=20}"
    x, _ = complete(tmp_path, hide(rng, truth, 0.6), "--rank", "2,2,2", "--set", box)
    assert rms(x - truth) < 1e-5
    x, _ = complete(tmp_path, hide(rng, truth * (1 + 2j), 0.6), "--rank", 2)
    assert rms(x - truth * (1 + 2j)) < 1e-6


@pytest.mark.parametrize("combine", ["sum", "product"])
@pytest.mark.parametrize("regulariser", ["'log-det'", "{ type = 'schatten', p = 0.1 }"])
def test_the_weights_of_the_axes_beat_one_unfolding(tmp_path, combine, regulariser):
    rng = np.random.default_rng(6)
    truth = low_rank(rng, (12, 14, 10), 2)
    np.save(tmp_path / "in.npy", hide(rng, truth, 0.7))
    (tmp_path / "c.toml").write_text(
        f"""operator = {{ type = "entries", data = "in.npy" }}
        [[term]]
        regulariser = {regulariser}
        weight = {{ type = "axes", combine = "{combine}" }}
        smoothing = {{ type = "order", order = 2 }}"""
    )
    run(tmp_path, "run", "c.toml", "-o", "x.npy")
    assert rms(np.load(tmp_path / "x.npy") - truth) < 1e-4


@pytest.mark.parametrize("shape", [(1, 1, 3), (2, 2, 2), (1, 9, 8), (3, 2, 2, 2, 3)])
@pytest.mark.parametrize("scale", [0, 1e-90, 1e90])
def test_tiny_and_oddly_scaled_arrays_are_filled(tmp_path, shape, scale):
    holed = scale * (5 + np.random.default_rng(7).random(shape))
    holed.flat[1] = np.nan
    x, _ = complete(tmp_path, holed)
    assert 4 * scale <= x.flat[1] <= 7 * scale


@pytest.mark.parametrize(
    ("shape", "flags", "words"),
    [
        ((4, 5, 6), ["--rank", "2,2"], "takes one rank, or 3"),
        ((4, 5, 6), ["--rank", "2,9,2"], "up to those lengths"),
        ((4, 5, 6), ["--rank", "2,,2"], "--rank takes"),
        ((4, 5, 6), ["--series"], "is for tables"),
        ((4, 5), ["--rank", "2,2"], "the data is a matrix"),
        ((4, 5), ["--leave-empty"], "needs an array"),
    ],
)
def test_flags_that_do_not_fit_the_data_are_refused(tmp_path, shape, flags, words):
    assert words in complete(tmp_path, np.ones(shape), *flags, code=2)[1].stderr


def kelvins():
    t, y, x = np.meshgrid(*(np.linspace(0, 1, n) for n in (16, 10, 10)), indexing="ij")
    return np.sin(5 * x * y + 3 * t) * np.cos(2 * y - 4 * t * x) + 280


@pytest.mark.parametrize(
    "flags",
    [
        ["--rank", "3,3,3", "--lambda", 0.01],
        ["--rank", 3, "--preset", "robust-pca"],
        ["--lambda", 0.01],
    ],
)
def test_no_model_leaves_a_missing_slice_or_pixel_at_zero(tmp_path, flags):
    holed = kelvins()
    holed[4] = holed[:, 5, 5] = holed[..., 8] = np.nan
    np.save(tmp_path / "in.npy", holed)
    command = [DRIVER, "complete", "in.npy", "-o", "out.npy", *map(str, flags)]
    told = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr
    assert "axis 0 has no observed value at index 4" in " ".join(told.split())
    assert abs(np.load(tmp_path / "out.npy") - 280).max() < 2


def test_an_offset_does_not_pass_for_the_whole_of_an_exact_rank(tmp_path):
    rng = np.random.default_rng(0)
    truth = 1e5 + rng.standard_normal((40, 3)) * [1, 0.1, 0.01] @ rng.standard_normal((3, 90))
    x, _ = complete(tmp_path, hide(rng, truth, 0.3))
    assert rms(x - truth) < 1e-2


def test_missing_maps_are_not_taken_for_land_and_get_wide_intervals(tmp_path):
    truth = kelvins()
    holed = hide(np.random.default_rng(0), truth, 0.1)
    holed[4:9] = holed[:, :2, :2] = np.nan
    x, _ = complete(tmp_path, holed, "--leave-empty", "--interval", 0.9)
    assert np.isnan(x[:, :2, :2]).all() and np.isnan(x).sum() == 16 * 4
    low, high = (np.load(tmp_path / f"out-{end}.npy") for end in ("low", "high"))
    assert ((low <= truth) & (truth <= high))[4:9, 2:].mean() > 0.85


def test_separate_blocks_are_no_success(tmp_path):
    holed = low_rank(np.random.default_rng(1), (20, 18, 16), 3)
    holed[:10, :9] = holed[10:, 9:] = np.nan
    _, done = complete(tmp_path, holed, "--rank", 3, code=3)
    assert "separate blocks" in " ".join(done.stderr.split())


def test_an_ome_tiff_keeps_its_axes(tmp_path):
    stack = np.random.default_rng(0).random((4, 2, 3, 7, 6), np.float32)
    tifffile.imwrite(tmp_path / "in.tif", stack, ome=True, metadata={"axes": "TCZYX"})
    run(tmp_path, "complete", "in.tif", "-o", "out.npy")
    assert np.array_equal(np.load(tmp_path / "out.npy"), stack)


def test_the_manuals_page_runs(tmp_path, monkeypatch):
    test_manual.test_a_page_runs("docs/arrays.md", tmp_path, monkeypatch)


def covered(folder, truth):
    low, high = (np.load(folder / f"out-{end}.npy") for end in ("low", "high"))
    return (low <= truth) & (truth <= high), high - low


def test_a_block_among_scattered_holes_is_named_and_has_wide_intervals(tmp_path):
    rng = np.random.default_rng(11)
    smooth = ndimage.gaussian_filter(rng.standard_normal((200, 20, 20)), (3, 2, 2))
    full = smooth / smooth.std() + 0.05 * rng.standard_normal(smooth.shape)
    holed = hide(rng, full, 0.5)
    assert "large blocks" not in complete(tmp_path, holed)[1].stderr
    holed[80:120, :, :10] = np.nan
    _, done = complete(tmp_path, holed, "--interval", 0.9)
    inside, widths = covered(tmp_path, full)
    assert "large blocks" in done.stderr and inside[80:120, :, :10].mean() > 0.75
    assert widths[:60].max() < 1


def test_an_empty_slice_does_not_widen_the_other_intervals(tmp_path):
    rng = np.random.default_rng(12)
    full = low_rank(rng, (30, 25, 20), 3) + 0.1 * rng.standard_normal((30, 25, 20))
    holed = hide(rng, full, 0.5)
    holed[7] = np.nan
    complete(tmp_path, holed, "--interval", 0.9)
    assert covered(tmp_path, full)[1][8:].max() < 0.5


def test_an_exact_fill_may_be_negative_where_no_known_cell_is(tmp_path):
    rng = np.random.default_rng(13)
    full = low_rank(rng, (20, 18, 16), 2)
    full -= np.sort(full, None)[3]
    x, _ = complete(tmp_path, np.where(full < 0, np.nan, hide(rng, full, 0.5)))
    assert np.abs(x - full).max() < 1e-6 and x.min() < -0.01


@pytest.mark.parametrize("seed", range(4))
def test_exact_rank_is_found_from_a_tenth_of_a_small_array(tmp_path, seed):
    rng = np.random.default_rng(seed)
    full = low_rank(rng, (20, 18, 16), 3)
    assert rms(complete(tmp_path, hide(rng, full, 0.89))[0] - full) < 1e-6
