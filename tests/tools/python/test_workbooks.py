"""Formulas, merged cells and the other parts of a workbook that are not plain data."""

import datetime
from zipfile import ZipFile

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from driver import run

FULL = np.round(np.outer(np.linspace(1, 3, 30), [10, 20, 30]), 6)
HOLES = ((4, 0), (11, 1))


def write(folder, more=lambda sheet, book: None, patch=lambda name, data: (name, data), **options):
    """A table of rank 1 with two holes, below a header. `patch` edits each part of the file."""
    with xlsxwriter.Workbook(folder / "draft.xlsx") as book:
        book.calc_on_load = options.get("calc_on_load", False)
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, list("abc"))
        for place, value in np.ndenumerate(FULL):
            if place not in HOLES:
                sheet.write(place[0] + 1, place[1], value)
        more(sheet, book)
    with ZipFile(folder / "draft.xlsx") as draft, ZipFile(folder / "in.xlsx", "w") as final:
        for name in draft.namelist():
            if part := patch(name, draft.read(name)):
                final.writestr(*part)


def filled(folder, *flags, name="in.xlsx", output="out.xlsx"):
    run(folder, "complete", name, "-o", output, *flags)
    return openpyxl.load_workbook(folder / output).active


def assert_exact(sheet):
    for row, col in HOLES:
        assert sheet.cell(row + 2, col + 1).value == pytest.approx(FULL[row, col], rel=1e-3)


def stored_totals():
    return [sum(v for j, v in enumerate(row) if (i, j) not in HOLES) for i, row in enumerate(FULL)]


@pytest.mark.parametrize(
    "formula", ["=SUM(A{0}:C{0})", "=$A{0}+B{0}+C{0}", "=SUM(Sheet1!A{0}:C{0})"]
)
def test_a_result_over_a_hole_is_no_evidence_and_its_formula_stays(formula, tmp_path):
    def add_totals(sheet, book):
        sheet.write_row(0, 3, ["total", "twice"])
        for i, total in enumerate(stored_totals()):
            sheet.write_formula(i + 1, 3, formula.format(i + 2), None, total)
            sheet.write_formula(i + 1, 4, f"=2*D{i + 2}", None, 2 * total)

    write(tmp_path, add_totals)
    sheet = filled(tmp_path, "--rank", 1)
    assert_exact(sheet)
    assert [cell.value for cell in sheet["D"][1:]] == [formula.format(i + 2) for i in range(30)]
    results = openpyxl.load_workbook(tmp_path / "out.xlsx", data_only=True).active
    assert results["E6"].value is None and results["E7"].value == 2 * stored_totals()[5]


def test_a_shared_formula_depends_on_its_own_row(tmp_path):
    def add_totals(sheet, book):
        sheet.write(0, 3, "total")
        for i, total in enumerate(stored_totals()):
            sheet.write_formula(i + 1, 3, "=SHARED" if i else "=FIRST", None, total)

    def share(name, data):
        data = data.replace(b"<f>FIRST</f>", b'<f t="shared" ref="D2:D31" si="0">SUM(A2:C2)</f>')
        return name, data.replace(b"<f>SHARED</f>", b'<f t="shared" si="0"/>')

    write(tmp_path, add_totals, share)
    assert_exact(filled(tmp_path, "--rank", 1))


def test_every_cell_of_an_array_over_a_hole_is_stale(tmp_path):
    def add_totals(sheet, book):
        sheet.write(0, 3, "total")
        sheet.write_array_formula(1, 3, 30, 3, "{=A2:A31+B2:B31+C2:C31}", None, stored_totals()[0])
        sheet.write_column(2, 3, stored_totals()[1:])

    write(tmp_path, add_totals)
    assert_exact(filled(tmp_path, "--rank", 1))


def test_placeholders_and_empty_results_are_neither_read_nor_replaced(tmp_path):
    def add_formulas(sheet, book):
        sheet.write_formula(7, 2, "=3*A8")

    write(tmp_path, add_formulas, calc_on_load=True)
    sheet = filled(tmp_path, "--rank", 1)
    assert_exact(sheet)
    assert sheet["C8"].value == "=3*A8"

    write(
        tmp_path,
        lambda sheet, book: sheet.write_formula(7, 2, '=""', None, "EMPTY"),
        lambda name, data: (name, data.replace(b"EMPTY", b"")),
    )
    assert filled(tmp_path, "--rank", 1)["C8"].value == '=""'


def test_merged_cells_and_a_row_of_totals_are_not_filled(tmp_path):
    def add_table(sheet, book):
        columns = [{"header": "a"}, {"header": "b"}, {"header": "c", "total_function": "average"}]
        columns[2]["total_value"] = 1234
        sheet.add_table(0, 0, 31, 2, {"total_row": True, "columns": columns})
        sheet.write(0, 3, "site")
        for first in range(1, 31, 3):
            sheet.merge_range(first, 3, first + 2, 3, "north" if first < 15 else "south")

    write(tmp_path, add_table)
    assert_exact(filled(tmp_path))
    text = ZipFile(tmp_path / "out.xlsx").read("xl/worksheets/sheet1.xml").decode()
    assert "north" not in text and 'r="A32"' not in text


def test_a_filled_date_is_a_date(tmp_path):
    days = [datetime.datetime(2024, 3, 1), datetime.datetime(2024, 9, 1)]

    def add_days(sheet, book):
        style = book.add_format({"num_format": "yyyy-mm-dd"})
        sheet.write(0, 3, "visit")
        for row in set(range(30)) - {27}:
            sheet.write_datetime(row + 1, 3, days[row > 14], style)

    write(tmp_path, add_days)
    assert filled(tmp_path)["D29"].value == days[1]


def test_false_escapes_and_decimal_commas_are_read(tmp_path):
    def add_cells(sheet, book):
        sheet.write(0, 3, "two\rlines")
        sheet.write_column(1, 3, [False] * 30)
        sheet.write_string(2, 0, f"{FULL[1, 0]}".replace(".", ","))

    write(tmp_path, add_cells, lambda name, data: (name, data.replace(b'b"><v>0', b'b"><v>false')))
    run(tmp_path, "complete", "in.xlsx", "--rank", 1, "--decimal", ",", "-o", "out.csv")
    lines = (tmp_path / "out.csv").read_text().splitlines()
    assert lines[0] == "a,b,c,two lines" and lines[2].startswith(f"{FULL[1, 0]},")
    assert all(line.endswith("FALSE") for line in lines[1:])


@pytest.mark.parametrize("respell", [str.upper, lambda name: name.replace("/", "\\")])
def test_parts_are_found_however_they_are_spelt(respell, tmp_path):
    write(tmp_path, patch=lambda name, data: (respell(name) if "xl/" in name else name, data))
    run(tmp_path, "complete", "in.xlsx", "--rank", 1, "-o", "out.xlsx")
    run(tmp_path, "complete", "out.xlsx", "--rank", 1, "-o", "out.npy")
    assert np.allclose(np.load(tmp_path / "out.npy"), FULL, rtol=1e-5)


def test_strings_that_no_cell_uses_may_be_missing(tmp_path):
    def drop_strings(name, data):
        return None if "sharedStrings" in name else (name, data.replace(b' t="s"', b""))

    write(tmp_path, patch=drop_strings)
    run(tmp_path, "complete", "in.xlsx", "--rank", 1, "--header", "-o", "out.npy")
    assert np.allclose(np.load(tmp_path / "out.npy"), FULL, rtol=1e-5)


def test_a_workbook_with_macros_gets_the_type_of_its_extension(tmp_path):
    write(tmp_path)
    filled(tmp_path, "--rank", 1, output="macros.xlsm")
    assert_exact(filled(tmp_path, "--rank", 1, name="macros.xlsm"))
    for name, has_macros in (("macros.xlsm", True), ("out.xlsx", False)):
        assert (
            b"macroEnabled" in ZipFile(tmp_path / name).read("[Content_Types].xml")
        ) == has_macros


@pytest.mark.parametrize(
    "formula", ["=Sums!A{0}", "=SUM(A{0}:INDEX(C{0}:C{0},1))", "=SUM(INDEX(Block,{0}-1,0))"]
)
def test_a_hole_is_followed_through_names_and_other_sheets(formula, tmp_path):
    def add_totals(sheet, book):
        book.define_name("Block", "=Sheet1!$A$2:$C$31")
        sums = book.add_worksheet("Sums")
        book.add_worksheet("Apart").write_formula(0, 0, "=1+1", None, 2)
        sheet.write(0, 3, "total")
        for i, total in enumerate(stored_totals()):
            sums.write_formula(i + 1, 0, f"=SUM(Sheet1!A{i + 2}:C{i + 2})", None, total)
            sheet.write_formula(i + 1, 3, formula.format(i + 2), None, total)

    write(tmp_path, add_totals)
    assert_exact(filled(tmp_path, "--rank", 1))
    results = openpyxl.load_workbook(tmp_path / "out.xlsx", data_only=True)
    assert results["Sums"]["A6"].value is None and results["Apart"]["A1"].value == 2


def test_a_lone_sum_and_a_block_beside_the_table_are_not_data(tmp_path):
    def add_others(sheet, book):
        sheet.add_table("A1:C31", {"columns": [{"header": name} for name in "abc"]})
        sheet.write_formula("C32", "=SUM(C2:C31)", None, FULL[:, 2].sum())
        sheet.write_column("F1", ["rate", 0.1, 0.2, 0.3])

    write(tmp_path, add_others)
    sheet = filled(tmp_path, "--rank", 1)
    assert_exact(sheet)
    assert sheet["A32"].value is None and sheet["F5"].value is None and sheet["F2"].value == 0.1


def test_predictions_are_not_lost_in_a_column_of_formulas(tmp_path):
    def add_blanks(sheet, book):
        for row in range(31):
            sheet.write_formula(row, 3, '=""', None, "")

    write(tmp_path, add_blanks)
    run(tmp_path, "fit", "in.xlsx", "b ~ k*c", "--model", "m.npz")
    assert "D1" in run(tmp_path, "predict", "m.npz", "in.xlsx", "-o", "p.xlsx", code=2).stderr
