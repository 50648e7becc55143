"""Data is never lost, swapped or misread in silence."""

import io
import json
import resource
import signal
import subprocess
import sys
from pathlib import Path

import irls
import numpy as np
import pandas as pd
import pytest
from driver import DRIVER, ROOT, run
from PIL import Image
from scipy import ndimage
from scipy.io import loadmat, savemat
from scipy.sparse.linalg import LinearOperator, aslinearoperator

POINTS = "x,y\n1,2.1\n2,3.9\n3,6.2\n4,7.9\n"


def summary_of(folder, *arguments):
    return json.loads(run(folder, *arguments, "--json").stdout)


def holed_table(seed=0, rows=60):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((rows, 1)) + 0.3 * rng.standard_normal((rows, 3))
    return pd.DataFrame(values, columns=list("abc")).mask(rng.random(values.shape) < 0.1)


@pytest.mark.parametrize(
    "name, flags",
    [
        ("d.csv", ["-o", "./d.csv"]),
        ("d.csv", ["-o", "link.csv"]),
        ("d-residuals.csv", ["-o", "d.csv"]),
        ("d.csv", ["--residuals", "d.csv"]),
    ],
)
def test_a_fit_never_replaces_its_data(name, flags, tmp_path):
    (tmp_path / name).write_text(POINTS)
    (tmp_path / "link.csv").symlink_to(name)
    assert "is an input" in run(tmp_path, "fit", name, "y ~ a*x", *flags, code=2).stderr
    assert (tmp_path / name).read_text() == POINTS


def test_a_fit_never_replaces_its_standard_input(tmp_path):
    (tmp_path / "d.csv").write_text(POINTS)
    with open(tmp_path / "d.csv") as data:
        run(tmp_path, "fit", "-", "y ~ a*x", "-o", "d.csv", code=2, stdin=data)
    assert (tmp_path / "d.csv").read_text() == POINTS


def test_subtotals_are_not_fitted(tmp_path):
    rows = [f"{group}{x},{x},{2 * x + 1}" for group in "AB" for x in range(1, 6)]
    lines = ["name,x,y", *rows[:5], "Total A,15,35", *rows[5:], "B total,15,35"]
    (tmp_path / "d.csv").write_text("\n".join(lines))
    run(tmp_path, "fit", "d.csv", "y ~ a*x + b", "-o", "p.csv")
    assert np.allclose(pd.read_csv(tmp_path / "p.csv").iloc[:, 1], [2, 1])


def test_only_the_filled_table_may_replace_its_input(tmp_path):
    holed_table().to_csv(tmp_path / "t-low.csv", index=False)
    refused = run(tmp_path, "complete", "t-low.csv", "-o", "t.csv", "--interval", 0.9, code=2)
    assert "t-low.csv is an input" in refused.stderr
    flags = ["--model", "m.npz", "--checkpoint", "m.npz", "--rank", 1]
    assert "two of the outputs" in run(tmp_path, "complete", "t-low.csv", *flags, code=2).stderr
    run(tmp_path, "complete", "t-low.csv", "-o", "t-low.csv")
    assert pd.read_csv(tmp_path / "t-low.csv").notna().all(axis=None)


def test_a_second_output_that_fails_tells_of_the_first(tmp_path):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1500, 1500))

    holed_table(rows=12).to_csv(tmp_path / "t.csv", index=False)
    command = ["complete", "t.csv", "--rank", 1, "-o", "out.csv", "--report", "r.html"]
    done = run(tmp_path, *command, code=2, preexec_fn=limit_files)
    assert "out.csv had been written" in done.stderr and not (tmp_path / "r.html").exists()


def wave(**labels):
    rng = np.random.default_rng(0)
    level = 20 + 5 * np.sin(np.arange(96) / 6) + 0.05 * rng.standard_normal(96)
    columns = {name: list(values) for name, values in labels.items()}
    return pd.DataFrame(columns | {"level": level, "other": rng.standard_normal(96).cumsum()})


def error_of_filling(frame, folder, *flags):
    """Of a wave's holes, where its mean is off by 3."""
    holes = frame.index.isin([7, 20, 21, 22, 45, 60, 61, 80])
    frame.assign(level=frame.level.mask(holes)).to_csv(folder / "in.csv", index=False)
    run(folder, "complete", "in.csv", "-o", "out.csv", *flags)
    return abs(pd.read_csv(folder / "out.csv").level - frame.level).max()


HOURS = pd.date_range("2023-10-27", periods=96, freq="h")
DAYS = pd.date_range("2023-11-20", periods=96)
WEEKS = pd.date_range("2020-06-01", periods=96, freq="W-MON")
MONTHS = pd.date_range("2015-01-01", periods=96, freq="MS")
QUARTERS = pd.period_range("2000", periods=96, freq="Q")
SUMMER_END = pd.date_range("2023-10-27", periods=96, freq="h", tz="Europe/Berlin")
TIMES = {
    "offsets": {"time": SUMMER_END.astype(str)},
    "compact offsets": {"time": SUMMER_END.strftime("%Y-%m-%dT%H:%M:%S%z")},
    "a repeated hour": {"time": SUMMER_END.strftime("%F %T")},
    "fractions": {"time": pd.date_range("2024", periods=96, freq="250ms").strftime("%F %T.%f")},
    "weeks": {"week": WEEKS.strftime("%G-W%V")},
    "bare weeks": {"period": WEEKS.strftime("%GW%V")},
    "quarters": {"period": QUARTERS.strftime("Q%q %Y")},
    "months": {"period": MONTHS.strftime("%b-%y")},
    "days": {"when": DAYS.strftime("%d-%b-%y")},
    "days in words": {"when": DAYS.strftime("%A, %B %d, %Y")},
    "year and month": {"year": MONTHS.year, "month": MONTHS.strftime("%B")},
    "year and quarter": {"Year": QUARTERS.year, "Quarter": QUARTERS.strftime("Q%q")},
    "year, month and day": {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day},
    "packed months": {"month": MONTHS.strftime("%Y%m").astype(int)},
    "short quarters": {"period": QUARTERS.strftime("Q%q-%y")},
    "basic form": {"when": HOURS.strftime("%Y%m%dT%H%M%S")},
    "named zone": {
        "when": pd.date_range("2023-10-28", periods=len(HOURS), freq="h", tz="CET").strftime(
            "%F %H:%M %Z"
        )
    },
    "date and time": {"date": HOURS.strftime("%F"), "time": HOURS.strftime("%H:%M")},
}


@pytest.mark.parametrize("name", TIMES)
def test_times_are_noticed_and_put_in_order(name, tmp_path):
    shuffled = wave(**TIMES[name]).sample(frac=1, random_state=0)
    shuffled.assign(level=shuffled.level.mask(shuffled.index.isin([7, 20, 21, 60, 80]))).to_csv(
        tmp_path / "in.csv", index=False
    )
    run(tmp_path, "complete", "in.csv", "-o", "out.csv")
    assert abs(pd.read_csv(tmp_path / "out.csv").level - shuffled.level.to_numpy()).max() < 0.5


def test_a_column_of_times_that_is_passed_over_is_explained(tmp_path):
    frame = wave(date=DAYS.strftime("%F"))
    frame.loc[5, "date"] = "soon"
    frame.loc[9, "level"] = np.nan
    frame.to_csv(tmp_path / "in.csv", index=False)
    told = " ".join(run(tmp_path, "complete", "in.csv", "-o", "out.csv").stderr.split())
    assert "'soon' could not be read" in told and "--series" in told


@pytest.mark.parametrize("setting", ["stop.max_iterations=5000", "step=auto", "term.scale=1"])
@pytest.mark.parametrize("flags", [[], ["--series"]])
def test_a_setting_does_not_change_the_choice_of_the_model(setting, flags, tmp_path):
    assert error_of_filling(wave(date=DAYS), tmp_path, "--set", setting, *flags) < 0.5


def test_a_linear_operator_takes_an_image_of_measurements_and_needs_its_adjoint():
    image = np.arange(12.0).reshape(3, 4)
    term = [{"regulariser": {"type": "entry-lp", "p": 2}}]
    operator = {"type": aslinearoperator(np.eye(12)), "shape": (3, 4), "measurements": image}
    assert np.allclose(irls.solve({"operator": operator, "term": term}).x, image)
    shift = LinearOperator((12, 12), lambda x: np.roll(x, 1), lambda z: np.roll(z, 1), dtype=float)
    with pytest.raises(irls.Error, match="not the adjoint"):
        irls.solve({"operator": operator | {"type": shift}, "term": term})


def test_large_integers_stay_as_they_are():
    large = pd.array([2**60 + 1 + 2**50 * k for k in range(12)], "Int64")
    frame = pd.DataFrame({"large": large, "small": 1024.0 + np.arange(12)})
    frame.loc[3, "large"] = pd.NA
    filled = irls.complete(frame, 1).large
    assert filled.notna().all()
    assert list(map(int, filled.drop(3))) == list(map(int, frame.large.drop(3)))


def test_a_thread_can_solve_after_the_main_one_has_ended():
    program = """import irls, threading
def solve():
    threading.main_thread().join()
    print(round(irls.complete([[1, 2], [2, float("nan")], [3, 6]], 1)[1, 1]))
threading.Thread(target=solve).start()"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "4\n", done.stderr


def test_a_hermitian_matrix_keeps_both_triangles_without_psd():
    # Of full rank, so that only the symmetry can give the second triangle.
    square = np.random.default_rng(0).standard_normal((5, 5, 2)) @ [1, 1j]
    truth = square + square.conj().T
    data = np.where(np.tri(5), truth, np.nan)
    operator = {"type": "entries", "data": data, "symmetry": "hermitian"}
    config = {"operator": operator, "term": [{"regulariser": {"type": "schatten", "p": 1}}]}
    assert np.allclose(irls.solve(config).x, truth)


def test_absolute_sigmas_count_under_a_robust_loss(tmp_path):
    x = np.linspace(-1, 1, 400)
    y = 2 * x + 0.1 * np.random.default_rng(0).standard_normal(400)
    pd.DataFrame({"x": x, "y": y, "s": 1.0}).to_csv(tmp_path / "d.csv", index=False)
    flags = ["--sigma", "s", "--absolute-sigma", "--loss", "huber"]
    error = summary_of(tmp_path, "fit", "d.csv", "y ~ a*x", *flags)["standard_errors"]["a"]
    assert error == pytest.approx(1 / np.linalg.norm(x), rel=0.15)


def test_a_fit_leaves_out_a_total(tmp_path):
    rows = "".join(f"n{k},{k},{2 * k + 1}\n" for k in range(1, 9))
    (tmp_path / "d.csv").write_text(f"name,x,y\n{rows}Total,36,80\n")
    found = summary_of(tmp_path, "fit", "d.csv", "y ~ a*x + b")
    assert (
        found["parameters"] == pytest.approx({"a": 2, "b": 1}) and "total" in found["warnings"][0]
    )


def test_postal_codes_are_not_filled_with_numbers(tmp_path):
    codes = pd.array([*np.random.default_rng(0).integers(10_000, 99_999, 59), None], "Int64")
    holed_table().assign(postal_code=codes).to_csv(tmp_path / "t.csv", index=False)
    run(tmp_path, "complete", "t.csv", "-o", "out.csv")
    assert pd.read_csv(tmp_path / "out.csv").postal_code.isna().sum() == 1


def test_one_new_row_gets_its_category_and_a_new_level_is_named(tmp_path):
    frame = holed_table(rows=150)
    frame["side"] = np.where(frame.a.fillna(frame.b) > 0, "high", "low")
    frame.to_csv(tmp_path / "t.csv", index=False)
    run(tmp_path, "complete", "t.csv", "--model", "m.npz")
    (tmp_path / "new.csv").write_text("a,b,c,side\n2.1,2.0,1.9,\n")
    run(tmp_path, "predict", "m.npz", "new.csv", "-o", "out.csv")
    assert pd.read_csv(tmp_path / "out.csv").side[0] == "high"
    (tmp_path / "new.csv").write_text("a,b,c,side\n2.1,,1.9,middle\n")
    assert (
        "never seen 'middle'"
        in run(tmp_path, "predict", "m.npz", "new.csv", "-o", "out.csv").stderr
    )


def test_a_covariance_is_not_taken_for_a_correlation_in_silence():
    with pytest.warns(UserWarning, match="covariance"):
        irls.fit(np.array([[4.0, 1.5], [1.5, 9]]), preset="nearest-correlation")


def test_text_in_a_file_of_hdf5storage_is_not_the_matrix(tmp_path):
    run(
        tmp_path,
        "complete",
        Path(__file__).with_name("hdf5storage.mat"),
        "--rank",
        2,
        "-o",
        "x.npy",
    )
    assert np.array_equal(np.load(tmp_path / "x.npy"), np.arange(12.0).reshape(3, 4))


def test_an_interrupt_that_is_ignored_stays_ignored(tmp_path):
    photo = ROOT / "tools/examples/camera/camera-holes.csv"
    with subprocess.Popen(
        [DRIVER, "complete", photo, "--rank", "10", "-v", "-o", tmp_path / "x.npy"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
    ) as process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        process.stderr.read()
    assert process.returncode == 0


RAMP = (60 + 1.5 * np.indices((48, 48))[1]).astype("u1")
SCRATCH = np.pad(np.ones((3, 40), bool), ((4, 41), (4, 4)))


def levels_in(path):
    return np.asarray(Image.open(path).convert("L"), float)


def test_a_jpeg_mask_keeps_its_holes_and_an_inverted_one_is_doubted(tmp_path):
    Image.fromarray(np.where(SCRATCH, 255, RAMP).astype("u1")).save(tmp_path / "in.png")
    Image.fromarray(~SCRATCH).convert("L").save(tmp_path / "mask.jpg", quality=70)
    Image.fromarray(SCRATCH).convert("L").save(tmp_path / "inverted.png")
    run(tmp_path, "complete", "in.png", "--mask", "mask.jpg", "-o", "out.png")
    assert abs(levels_in(tmp_path / "out.png") - RAMP).max() < 5
    assert "invert" in run(tmp_path, "complete", "in.png", "--mask", "inverted.png").stderr


def test_images_come_out_in_levels_that_can_be_seen(tmp_path):
    run(tmp_path, "run", ROOT / "tools/examples/total-variation/config.toml", "-o", "x.png")
    assert levels_in(tmp_path / "x.png").max() > 200

    kernel = ndimage.gaussian_filter(np.pad([[1.0]], 3), 1.2)
    Image.fromarray((255 * kernel / kernel.max()).astype("u1")).save(tmp_path / "kernel.png")
    np.save(tmp_path / "kernel.npy", 1e6 * kernel)
    Image.fromarray(RAMP).save(tmp_path / "in.png")
    operator = 'operator = { type = "convolution", kernel = "kernel.png", measurements = "in.png" }'
    (tmp_path / "c.toml").write_text(f'preset = "total-variation"\n{operator}\nfit.lambda = 1')
    run(tmp_path, "run", "c.toml", "-o", "x.png")
    assert levels_in(tmp_path / "x.png").mean() == pytest.approx(RAMP.mean(), rel=0.02)
    flags = ["--set", "operator.kernel=kernel.npy", "--set", "stop.tolerance=1e-2"]
    assert "all black" in run(tmp_path, "run", "c.toml", "-o", "x.png", *flags).stderr


def test_values_that_an_image_cannot_hold_are_warned_of(tmp_path):
    np.save(tmp_path / "x.npy", 100.0 * RAMP)
    assert "outside" in run(tmp_path, "complete", "x.npy", "--rank", 1, "-o", "x.png").stderr


def test_a_list_of_ratings_is_not_replaced_by_a_table(tmp_path):
    ratings = (ROOT / "tests/tools/checkpoints/ratings.csv").read_text()
    (tmp_path / "r.csv").write_text(ratings)
    run(tmp_path, "complete", "r.csv", "-o", "r.csv", code=2)
    assert (tmp_path / "r.csv").read_text() == ratings


def as_jpeg(levels, **options):
    file = io.BytesIO()
    Image.fromarray(levels).save(file, "JPEG", **options)
    return file.getvalue()


@pytest.mark.parametrize("output", ["out.jpg", "out.png"])
def test_a_phones_photo_is_read_and_loses_its_thumbnail(output, tmp_path):
    thumbnail = b"\xff\xd8what was removed"
    words = [[8, 0, 1, 0x112, 3, 1, 0, 1, 0, 26, 0], [2, 0x201, 4, 1, 0, 56, 0]]
    words.append([0x202, 4, 1, 0, len(thumbnail), 0, 0, 0])
    exif = b"Exif\0\0II*\0" + np.concatenate(words).astype("<u2").tobytes() + thumbnail
    photo = bytearray(as_jpeg(RAMP, exif=exif))
    scan = photo.index(b"\xff\xda")
    photo[scan + 8] = 0  # the last coefficient of the scan, which a baseline decoder does not need
    photo[scan:scan] = b"\0\0"
    (tmp_path / "in.jpg").write_bytes(photo)
    Image.fromarray(~SCRATCH).convert("L").save(tmp_path / "mask.png")
    run(tmp_path, "complete", "in.jpg", "--mask", "mask.png", "-o", output)
    assert abs(levels_in(tmp_path / output) - RAMP).max() < 6
    assert thumbnail not in (tmp_path / output).read_bytes()
    assert Image.open(tmp_path / output).getexif()[0x112] == 1


@pytest.mark.parametrize("side", [40, 70])
def test_a_hole_across_tiles_has_no_seam(side):
    down, across = np.indices((128, 128))
    image = 40 + down + 0.5 * across + np.random.default_rng(0).standard_normal((128, 128))
    hole = (abs(down - 63.5) < side / 2) & (abs(across - 63.5) < side / 2)
    operator = {"data": np.where(hole, np.nan, image)}
    filled = irls.solve({"preset": "inpaint", "operator": operator, "tiles": {"side": 64}}).x
    assert abs(filled - image).max() < 8
    assert abs(filled[:, 64] - filled[:, 63])[hole[:, 63]].mean() < 1


def test_other_variables_are_not_lost_by_filling_in_place(tmp_path):
    table = holed_table().to_numpy()
    savemat(tmp_path / "two.mat", {"A": np.eye(2), "B": table})
    run(tmp_path, "complete", "two.mat", "--variable", "B", "-o", "two.mat", code=2)
    assert "A" in loadmat(tmp_path / "two.mat")
    savemat(tmp_path / "one.mat", {"X": table})
    run(tmp_path, "complete", "one.mat", "-o", "one.mat")
    assert np.isfinite(loadmat(tmp_path / "one.mat")["X"]).all()


def test_a_masked_point_is_not_fitted():
    x = np.arange(20.0)
    y = np.ma.masked_equal(np.where(x == 5, -999, 2 * x + 1), -999)
    assert irls.fit_curve("y ~ a*x + b", {"x": x, "y": y}).parameters["a"] == pytest.approx(2)
    with pytest.raises(irls.Error, match="point 5"):
        irls.fit_curve(lambda x, a, b: a * x + b, x, y)


def test_a_stored_model_says_that_it_does_not_use_times(tmp_path):
    frame = wave(date=DAYS)
    frame.assign(level=frame.level.mask(frame.index == 9)).to_csv(tmp_path / "s.csv", index=False)
    run(tmp_path, "complete", "s.csv", "-o", "out.csv", "--model", "m.npz")
    told = run(tmp_path, "predict", "m.npz", "s.csv", "-o", "p.csv").stderr
    assert "does not use the times" in " ".join(told.split())


@pytest.mark.parametrize(("name", "form"), [("store", "{:03}"), ("account_number", "78{:06}")])
def test_codes_are_not_invented(name, form, tmp_path):
    codes = [form.format(7 * k % 250) if k != 4 else "" for k in range(40)]
    holed_table(rows=40).assign(**{name: codes}).to_csv(tmp_path / "t.csv", index=False)
    run(tmp_path, "complete", "t.csv", "-o", "out.csv")
    assert list(pd.read_csv(tmp_path / "out.csv", dtype=str)[name].fillna("")) == codes
