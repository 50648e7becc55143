"""Workbooks, MATLAB structs and pipes, made and read back by other programs."""

import datetime
import io
import resource
import zipfile

import numpy as np
import openpyxl
import pytest
from driver import run
from scipy.io import savemat

PRODUCTS = np.outer(np.arange(1.0, 9), [1, 2, 3, 5])


def test_a_workbook_changes_only_in_its_holes(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "about"
    sheet = book.create_sheet("Data & more")
    sheet["B2"] = "A title"
    for col, name in enumerate(["when", "code", "a", "b", "c", "d", "twice"], 2):
        sheet.cell(4, col, name)
    for row, values in enumerate(PRODUCTS, 5):
        day = datetime.datetime(2024, 2, row)
        for col, value in enumerate([day, f"=x\n{row}"[1:], *values, f"=2*D{row}"], 2):
            sheet.cell(row, col, value)
        sheet.cell(row, 5).number_format = "0.0%"
    holes = {"D6": 2, "E7": 6, "F9": 15, "G12": 40}
    del sheet["E7"]
    sheet["D6"], sheet["F9"], sheet["G12"] = None, "#DIV/0!", "n/a"
    book.save(tmp_path / "a.xlsx")

    assert (
        "'Sheet', 'Data & more'"
        in run(tmp_path, "complete", "a.xlsx", "--sheet", "x", code=2).stderr
    )
    run(tmp_path, "complete", "a.xlsx", "--sheet", "data & more", "--rank", 1, "-o", "b.xlsx")
    result = openpyxl.load_workbook(tmp_path / "b.xlsx")
    assert result["Sheet"]["A1"].value == "about"
    for cell in (cell for row in result[sheet.title] for cell in row):
        assert (cell.fill.fill_type == "solid") == (cell.coordinate in holes)
        if cell.coordinate in holes:
            assert cell.value == pytest.approx(holes[cell.coordinate])
        else:
            assert cell.value == sheet[cell.coordinate].value
    assert result[sheet.title]["E7"].number_format == "0.0%"

    run(tmp_path, "complete", "a.xlsx", "--sheet", 2, "--rank", 1, "-o", "b.csv")
    assert "\n2024-02-05,x 5,1,2,3,5,\n" in (tmp_path / "b.csv").read_text()
    sheet["E8"] = "oops"
    book.save(tmp_path / "a.xlsx")
    assert "cell E8: 'oops'" in run(tmp_path, "complete", "a.xlsx", "--sheet", 2, code=2).stderr


def test_a_table_becomes_a_workbook_whose_text_stays_text(tmp_path):
    (tmp_path / "a.csv").write_text("id;a;b\n=1+1;1,5;3\nx<y;2;\n007;3;6\nz;4;8\n")
    run(tmp_path, "complete", "a.csv", "--rank", 1, "-o", "b.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "b.xlsx").active
    assert [cell.value for cell in sheet["A"]] == ["id", "=1+1", "x<y", "007", "z"]
    assert sheet["A2"].data_type == "s" and sheet["B2"].value == 1.5
    assert sheet["C3"].value == pytest.approx(4) and sheet["C3"].fill.fill_type == "solid"
    run(tmp_path, "complete", "b.xlsx", "--rank", 1, "-o", "c.npy")
    np.testing.assert_allclose(np.load(tmp_path / "c.npy")[:, 1], [3, 4, 6, 8])


def test_a_workbook_that_unpacks_too_far_is_refused_under_a_cap(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(40_000_000))
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "b.xlsx")

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))

    for name in ("a.xlsx", "b.xlsx"):
        done = run(tmp_path, "complete", name, code=2, preexec_fn=cap)
        assert "more than the limit of 31 MB" in done.stderr


@pytest.mark.parametrize("packed", [False, True])
def test_a_field_of_a_struct_goes_before_a_scalar(packed, tmp_path):
    savemat(
        tmp_path / "a.mat", {"n": 3, "s": {"rate": 2, "in": {"X": PRODUCTS}}}, do_compression=packed
    )
    run(tmp_path, "complete", "a.mat", "--rank", 1, "-o", "x.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "x.npy"), PRODUCTS)
    savemat(tmp_path / "a.mat", {"s": {"X": PRODUCTS, "Y": -PRODUCTS}}, do_compression=packed)
    assert "'s.X', 's.Y'" in run(tmp_path, "complete", "a.mat", code=2).stderr
    run(tmp_path, "complete", "a.mat", "--variable", "s.Y", "--rank", 1, "-o", "x.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "x.npy"), -PRODUCTS)


@pytest.mark.parametrize("sentinel", [-999.9, 1e20])
def test_a_single_precision_sentinel_is_found(sentinel, tmp_path):
    given = PRODUCTS.astype(np.float32)
    given[2, 1] = sentinel
    np.save(tmp_path / "a.npy", given)
    assert (
        f"--missing{'=' if sentinel < 0 else ' '}{sentinel:g}"
        in run(tmp_path, "complete", "a.npy", "--rank", 1, "--print-config").stderr
    )
    run(tmp_path, "complete", "a.npy", f"--missing={sentinel}", "--rank", 1, "-o", "x.npy")
    np.testing.assert_allclose(np.load(tmp_path / "x.npy"), PRODUCTS)


def test_a_dash_is_a_pipe(tmp_path):
    flags = ["complete", "-", "--rank", 1, "--round", "-o", "-"]
    text = "-log10(p)\tb\n1\t2\n2\t\n3\t6\n"
    filled = run(tmp_path, *flags, "--model", "m.npz", input=text).stdout
    assert filled == '"\'-log10(p)"\tb\n1\t2\n2\t4\n3\t6\n'
    again = run(tmp_path, "predict", "m.npz", "-", "-o", "-", input=filled + "5\t\n").stdout
    assert float(again.split()[-1]) == pytest.approx(10)
    np.save(array := io.BytesIO(), PRODUCTS)
    assert run(tmp_path, *flags, input=array.getvalue(), text=False).stdout.startswith(b"1,2,3,5\n")
    assert "--json" in run(tmp_path, *flags, "--json", input=text, code=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["m.npz"]
