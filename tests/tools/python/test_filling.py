"""Tables, series and photos with no flags, from Python and through the driver."""

from pathlib import Path

import irls
import numpy as np
import pandas as pd
import pytest
from driver import run
from PIL import Image, ImageCms, ImageOps
from sklearn.impute import KNNImputer

HERE = Path(__file__).parent


def rms(filled, truth, holes):
    return np.sqrt(np.mean(((filled - truth) / truth.std(0))[holes] ** 2))


@pytest.fixture(scope="module")
def people():
    """Three kinds of row with slopes of their own, and the same with a fifth of the cells gone."""
    rng = np.random.default_rng(1)
    kind, size = rng.integers(0, 3, 400), rng.standard_normal(400)
    noise = 0.2 * rng.standard_normal((4, 400))
    full = pd.DataFrame(
        {
            "id": [f"p{n}" for n in range(400)],
            "kind": np.array(["a", "b, c", "None"])[kind],
            "size": size + 4 * kind,
            "reach": np.array([2, -2, 0])[kind] * size + noise[0],
            "visits": rng.poisson(np.exp(size - 1)),
            "stars": np.clip(np.round(3 + 2 * size + noise[1]), 1, 5),
            "large": size + noise[2] > 0,
        }
    )
    holes = rng.random(full.shape) < 0.2
    holes[:, 0] = False
    return full, full.astype({"large": "boolean"}).mask(holes)


NUMBERS = ["size", "reach", "visits", "stars"]


def test_a_table_beats_its_neighbours_and_keeps_to_its_ranges(people):
    full, given = people
    filled, low, high = irls.intervals(given, 0.9)
    truth, holes = full[NUMBERS].to_numpy(float), given[NUMBERS].isna().to_numpy()
    neighbours = KNNImputer().fit_transform(given[NUMBERS] / truth.std(0)) * truth.std(0)
    assert rms(filled[NUMBERS].to_numpy(), truth, holes) < 0.8 * rms(neighbours, truth, holes)
    assert filled["visits"].min() >= 0 and filled["stars"].between(1, 5).all()
    assert (filled["id"] == full["id"]).all() and filled["large"].dtype == "boolean"
    for name in ("kind", "large"):
        assert (filled[name] != full[name])[given[name].isna()].mean() < 0.2
    inside = (low[NUMBERS] <= truth) & (truth <= high[NUMBERS])
    assert 0.84 < inside.to_numpy()[holes].mean() < 0.96
    assert (low[NUMBERS].to_numpy() == high[NUMBERS].to_numpy())[~holes].all()


def test_draws_spread_as_far_as_the_errors_do(people):
    full, given = people
    tables = irls.draws(given, 20, round=True)
    reach, holes = np.array([table["reach"] for table in tables]), given["reach"].isna()
    error = np.sqrt(np.mean((reach.mean(0) - full["reach"])[holes] ** 2))
    assert 0.7 < np.sqrt(reach.var(0)[holes].mean()) / error < 1.4
    assert (tables[0]["visits"] % 1 == 0).all() and not tables[0].isna().any().any()
    assert not tables[0]["kind"].equals(tables[1]["kind"])


def test_the_driver_tells_what_it_did_and_its_config_and_model_do_it_again(people, tmp_path):
    full, given = people
    given.to_csv(tmp_path / "t.csv", index=False)
    flags = ["--model", "m.npz", "--interval", 0.9, "--draws", 2, "--round", "--print-config"]
    done = run(tmp_path, "complete", "t.csv", "-o", "out.csv", "--report", "r.html", *flags)
    for words in (
        f"Filled {given.isna().sum().sum()} holes",
        "as text, with any holes: id",
        "out-low.csv",
    ):
        assert words in done.stderr
    assert "iteration" not in done.stderr and "commonest" in (tmp_path / "r.html").read_text()

    def read(name):
        return pd.read_csv(tmp_path / name, keep_default_na=False)

    out = read("out.csv")
    assert set(out["kind"]) == set(full["kind"]) and out["visits"].dtype.kind in "if"
    assert (out["visits"] % 1 == 0).all() and not read("out-draw-2.csv").equals(out)
    assert (out["reach"].round(2) == out["reach"])[given["reach"].isna()].all()

    (tmp_path / "c.toml").write_text(done.stdout)
    run(tmp_path, "run", "c.toml", "-o", "again.csv")
    run(tmp_path, "predict", "m.npz", "t.csv", "-o", "predicted.csv")
    for other in (read("again.csv"), read("predicted.csv")):
        assert other["kind"].equals(out["kind"])
        np.testing.assert_allclose(other["reach"], out["reach"], atol=0.006)


def test_a_stored_model_of_version_2_fills_new_rows(tmp_path):
    (tmp_path / "q.csv").write_text("y,side,x\n,left,-5\n16,,\n")
    run(tmp_path, "predict", HERE / "model_v2.npz", "q.csv", "-o", "out.csv")
    out = pd.read_csv(tmp_path / "out.csv")
    assert list(out["side"]) == ["left", "right"]
    np.testing.assert_allclose([out["y"][0], out["x"][1]], [5, 8], atol=0.3)


@pytest.fixture(scope="module")
def walks():
    rng = np.random.default_rng(2)
    steps = rng.standard_normal((200, 1)) + 0.3 * rng.standard_normal((200, 4))
    full = pd.DataFrame(
        50 + np.cumsum(steps, 0), pd.date_range("2001-01-01", periods=200, freq="MS"), list("abcd")
    )
    holes = np.repeat(rng.random((40, 4)) < 0.15, 5, 0) | (rng.random((200, 1)) < 0.04)
    return full, full.mask(holes), holes


def test_series_are_noticed_however_their_times_are_laid_out(walks, tmp_path):
    full, given, holes = walks
    truth = full.to_numpy()
    bound = 0.75 * rms(given.interpolate(limit_direction="both").to_numpy(), truth, holes)
    assert rms(irls.complete(given).to_numpy(), truth, holes) < bound
    assert rms(irls.complete(given.to_numpy(), series=True), truth, holes) < bound
    assert rms(irls.complete(given, series=False).to_numpy(), truth, holes) > bound

    kept = np.random.default_rng(3).permutation(200)[:190]
    given.iloc[kept].to_csv(tmp_path / "rows.csv", date_format="%d/%m/%Y", index_label="when")
    said = run(tmp_path, "complete", "rows.csv", "-o", "o.npy").stderr
    assert "order of the column when" in said and "forecasts" not in said
    assert rms(np.load(tmp_path / "o.npy"), truth[kept], holes[kept]) < bound

    given.set_axis(range(1801, 2001)).T.to_csv(tmp_path / "years.csv", index_label="place")
    run(tmp_path, "complete", "years.csv", "-o", "o.npy")
    assert rms(np.load(tmp_path / "o.npy").T, truth, holes) < bound


def test_an_empty_series_and_an_empty_time_when_the_columns_are_years(walks, tmp_path):
    full, given, _ = walks
    wide = given.round(2).set_axis(range(1801, 2001)).T
    wide.loc["nowhere"], wide[1808] = np.nan, np.nan
    wide.to_csv(tmp_path / "years.csv", index_label="place")
    said = run(tmp_path, "complete", "years.csv", "-o", "o.csv", "--interval", 0.9).stderr
    assert "'nowhere'" in said and "cannot be recovered" not in said and "\n  1808 " in said
    filled, low, high = (
        pd.read_csv(tmp_path / f"o{end}.csv", index_col=0) for end in ("", "-low", "-high")
    )
    np.testing.assert_allclose(filled.loc["nowhere"], filled[:4].mean(), atol=0.2)
    widths = (high - low).loc["nowhere"] / filled[:4].std()
    assert 2 < widths.median() < 5
    np.testing.assert_allclose(filled["1808"][:4], full.iloc[7], atol=3)
    assert (filled["1808"] == filled["1808"].round(3)).all()


@pytest.mark.parametrize("gap", [slice(160, None), slice(40)])
def test_a_series_cut_short_gets_an_interval_from_its_own_errors(gap, tmp_path):
    errors, held = [], []
    for seed in range(10):
        # The other series tell one another almost exactly, and nothing of this one.
        rng = np.random.default_rng(seed)
        truth = rng.standard_normal((200, 1)) + 0.01 * rng.standard_normal((200, 5))
        truth[:, 2] = rng.standard_normal(200)
        given = pd.DataFrame(truth.copy(), columns=list("abcde"))
        given.iloc[gap, 2] = np.nan
        given.to_csv(tmp_path / "t.csv", index=False)
        done = run(tmp_path, "complete", "t.csv", "--series", "--interval", 0.9, "-o", "o.npy")
        assert "1 series has a long gap at the start or the end" in done.stderr
        lines = (line.split() for line in done.stderr.splitlines())
        errors.append(next(float(words[2]) for words in lines if words[:2] == ["c", "40"]))
        low, high = (np.load(tmp_path / f"o-{end}.npy")[gap, 2] for end in ("low", "high"))
        held.append((low < truth[gap, 2]) & (truth[gap, 2] < high))
    assert min(errors) > 0.7 and max(errors) < 1.4
    assert 0.8 < np.mean(held) < 0.97


def test_an_interval_widens_into_a_gap_as_a_random_walk_does():
    rng = np.random.default_rng(6)
    given = np.cumsum(rng.standard_normal((1500, 3)), 0)
    depth = np.arange(1, 20)
    for start in range(100, 1400, 120):
        given[start + depth, start // 120 % 3] = np.nan
    _, low, high = irls.intervals(given, 0.9, series=True)
    bridge = np.sqrt(depth * (20 - depth) / 20)
    np.testing.assert_allclose((high - low)[700 + depth, 2], 2 * 1.645 * bridge, rtol=0.25)


def test_a_series_that_the_others_nearly_determine_is_filled_as_well_as_by_regression():
    rng = np.random.default_rng(7)
    truth = np.cumsum(rng.standard_normal((400, 4)), 0)
    truth[:, 3] = truth[:, :3] @ [1, -1, 2] + 0.003 * rng.standard_normal(400)
    given = truth.copy()
    given[320:, 3] = np.nan
    assert np.std((irls.complete(given, series=True) - truth)[320:, 3]) < 0.006


def test_a_row_with_no_values_gets_the_mean_row():
    rng = np.random.default_rng(4)
    truth = (3 + rng.standard_normal((40, 2))) @ rng.random((2, 12))
    given = np.where(rng.random(truth.shape) < 0.2, np.nan, truth)
    given[7] = np.nan
    for rank in (2, None):
        with pytest.warns(UserWarning, match="row 8"):
            filled = irls.complete(given, rank)
        np.testing.assert_allclose(filled[7], np.delete(truth, 7, 0).mean(0), atol=1e-6)


def stripes(rows, cols):
    down, across = np.mgrid[:rows, :cols]
    wave = np.sin((down + 2 * across) / 4)
    return np.dstack([128 + 100 * wave, 128 - 60 * wave, 90 + down / 4 + 0 * wave]).astype(np.uint8)


def test_tiles_join_up_and_a_wide_hole_gets_its_surroundings(tmp_path):
    truth = stripes(90, 300)
    holes = np.random.default_rng(5).random((90, 300)) < 0.5
    Image.fromarray(np.dstack([truth, 255 * ~holes]).astype(np.uint8)).save(tmp_path / "a.png")
    run(tmp_path, "complete", "a.png", "-o", "b.png")
    errors = abs(np.asarray(Image.open(tmp_path / "b.png"), int) - truth)
    assert errors[~holes].max() == 0 and errors[5:-5, 5:-5].max() < 12

    flat = np.full((200, 200), 77.0)
    flat[20:, 20:] = np.nan
    result = irls.solve({"preset": "inpaint", "operator": {"data": flat}, "tiles": {"side": 50}})
    np.testing.assert_allclose(result.x, 77)


@pytest.mark.parametrize("orientation", [3, 6, 8])
@pytest.mark.parametrize("name", ["b.jpg", "b.png"])
def test_a_jpeg_keeps_its_profile_and_its_orientation(orientation, name, tmp_path):
    truth, exif = stripes(40, 60), Image.Exif()
    exif[0x112] = orientation
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    spoiled = truth.copy()
    spoiled[8:11, 16:40] = 0
    Image.fromarray(spoiled).save(
        tmp_path / "a.jpg", quality=100, subsampling=0, exif=exif, icc_profile=profile
    )
    shown = np.asarray(ImageOps.exif_transpose(Image.open(tmp_path / "a.jpg")))
    Image.fromarray(shown.sum(2) > 50).save(tmp_path / "mask.png")
    run(tmp_path, "complete", "a.jpg", "--mask", "mask.png", "-o", name)
    result = Image.open(tmp_path / name)
    assert result.info["icc_profile"] == profile and result.getexif()[0x112] == orientation
    assert abs(np.asarray(result, int) - truth).max() < 25

    (tmp_path / "cut.jpg").write_bytes((tmp_path / "a.jpg").read_bytes()[:-400])
    assert "cut.jpg: not a valid JPEG" in run(tmp_path, "complete", "cut.jpg", code=2).stderr
