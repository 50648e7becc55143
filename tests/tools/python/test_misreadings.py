"""Files and frames that could be read in two ways."""

import irls
import numpy as np
import openpyxl
import pandas as pd
import pytest
from driver import run
from PIL import Image

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    10 + RNG.standard_normal((40, 1)) + RNG.random((40, 3)), columns=list("abc")
).round(2)
WAVE = 10 * np.sin(np.arange(90) / 5)


def completed(folder, frame, *flags):
    frame.to_csv(folder / "in.csv", index=False)
    done = run(folder, "complete", "in.csv", "-o", "out.csv", *flags)
    return pd.read_csv(folder / "out.csv"), done.stderr


def workbook(folder, *more):
    book = openpyxl.Workbook()
    for row in [list(TABLE), [None, 10, 10], *TABLE.to_numpy().tolist(), *more]:
        book.active.append(row)
    book.save(folder / "in.xlsx")
    return run(folder, "complete", "in.xlsx", "-o", "out.xlsx").stderr


def test_text_in_a_workbook_that_could_have_either_mark_is_named(tmp_path):
    assert "9,125" in workbook(tmp_path, [9, "9,125", 9])
    assert "decimal" not in workbook(tmp_path, [9, "9.25", 9])


def test_a_colour_picture_is_a_grey_kernel(tmp_path):
    kernel = np.outer([1, 4, 1], [10, 50, 20]).astype("u1")
    Image.fromarray(kernel).convert("RGB").save(tmp_path / "k.png")
    operator = {"type": "convolution", "measurements": RNG.random((12, 12))}
    config = {"preset": "total-variation", "fit": {"lambda": 0.1}}
    kernels = (tmp_path / "k.png", kernel / kernel.sum())
    one, other = (irls.solve({**config, "operator": {**operator, "kernel": k}}).x for k in kernels)
    np.testing.assert_allclose(one, other, atol=1e-6)


def test_a_mask_is_matched_by_its_names(tmp_path):
    mask = pd.DataFrame(1, TABLE.index, list("cba"))
    mask.loc[0, "c"] = 0
    mask.to_csv(tmp_path / "mask.csv", index=False)
    changed = completed(tmp_path, TABLE, "--mask", "mask.csv")[0] != TABLE
    assert list(changed.sum()) == [0, 0, 1]


@pytest.mark.parametrize("spelling", ["%y-%m-%d", "%b-%d", "%d-%m-%y"])
def test_short_dates_are_read_in_the_order_of_the_rows(tmp_path, spelling):
    frame = pd.DataFrame(
        {"day": pd.date_range("2024-01-01", periods=90).strftime(spelling), "y": WAVE}
    )
    frame.loc[[30, 31, 60], "y"] = np.nan
    np.testing.assert_allclose(completed(tmp_path, frame)[0].y, WAVE, atol=0.3)


def test_an_index_of_durations_is_the_time():
    frame = pd.DataFrame({"y": WAVE}, pd.timedelta_range(0, periods=90, freq="500ms"))
    frame.iloc[[30, 60]] = np.nan
    np.testing.assert_allclose(
        irls.complete(frame.sample(frac=1, random_state=0)).sort_index().y, WAVE, atol=0.3
    )


@pytest.mark.parametrize("label", ["Total", "Total 2024", "Total (all sites)"])
def test_a_total_may_have_its_label_in_any_column(tmp_path, label):
    frame = TABLE.assign(site=list("pq") * 20)
    frame.loc[40] = [*TABLE.sum(), label]
    frame.loc[[0, 1], ["a", "b"]] = np.nan
    assert "total of other rows" in completed(tmp_path, frame)[1]
    with pytest.warns(UserWarning, match="looks like a total"):
        irls.complete(frame.set_index("site"), rank=1)


def test_na_among_codes_is_doubted_and_a_missing_category_is_named(tmp_path):
    frame = TABLE.assign(region=["NA", "EU", "AS", "EU"] * 10)
    assert "NA in the column" in completed(tmp_path, frame, "--model", "m.npz")[1]
    (tmp_path / "new.csv").write_text("a,b,c,Area\n10,,10,EU\n")
    assert (
        "no column is named" in run(tmp_path, "predict", "m.npz", "new.csv", "-o", "p.csv").stderr
    )
