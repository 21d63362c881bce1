"""What Stata, ARFF, a workbook or R says about a column is honoured."""

import datetime
import io
import json
import struct

import numpy as np
import openpyxl
import pandas as pd
import pytest

import coursekit as ck
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")
nan = np.nan


def cells(column):
    return [None if pd.isna(cell) else cell for cell in column]


def said(table):
    return " ".join(table.attrs["guesses"])


def stata(values, labels, version=118):
    file = io.BytesIO()
    labelled = {"q": labels} if labels else None
    pd.DataFrame({"q": values}).to_stata(
        file, write_index=False, value_labels=labelled, version=version
    )
    return file.getvalue()


@pytest.mark.parametrize("version", [114, 118])
@pytest.mark.parametrize(
    ("values", "labels", "expected", "note"),
    [
        ([2, 1, nan], {1: "yes", 2: "no"}, ["no", "yes", None], ""),
        ([20, 30, 90], {90: "90 or older"}, [20, 30, 90], "90 = 90 or older"),
        ([1, 8, 9], {1: "yes", 8: "other", 9: "other"}, ["yes", "other", "other"], "one level"),
        ([1, 2, 3], {1: "yes", 2: "no"}, ["yes", "no", "3"], "unlabelled"),
        ([1, 2], {9: "refused"}, [1, 2], ""),
        (["NA", "", "007 "], None, ["NA", None, "007"], ""),
    ],
)
def test_stata_labels(values, labels, expected, note, version):
    table = ck.read_table(io.BytesIO(stata(values, labels, version)))
    assert cells(table["q"]) == expected
    assert note in said(table) and bool(note) == bool(said(table))


def test_stata_levels_keep_their_order_and_text_gives_the_labels():
    table = ck.read_table(io.BytesIO(stata([2, 1], {1: "yes", 2: "no"})))
    assert table["q"].cat.categories.tolist() == ["yes", "no"]
    table = ck.read_table(io.BytesIO(stata([20, 30, 90], {90: "old"})), text=["q"])
    assert cells(table["q"]) == ["20", "30", "old"]


def test_statas_lettered_missing_values_are_gaps_even_with_labels():
    dot_a, dot_z = 2147483622, 2147483647
    content = stata(np.array([1, 77777, 88888], "int32"), {1: "yes", 77777: "refused"})
    for stand_in, code in ((77777, dot_a), (88888, dot_z)):
        content = content.replace(struct.pack("<i", stand_in), struct.pack("<i", code))
    assert cells(ck.read_table(io.BytesIO(content))["q"]) == ["yes", None, None]


def arff(kind, values, **options):
    head = f"% it's a note\n@RELATION r\n@attribute 'a b' {kind}\n@ATTRIBUTE y REAL\n@DATA\n"
    rows = "".join(f"{value},1.5 % a note\n" for value in values)
    return ck.read_table(io.StringIO(head + rows), **options)["a b"]


@pytest.mark.parametrize(
    ("kind", "values", "expected"),
    [
        ("numeric", ["1.250", "?", " ? ", "'3'"], [1.25, None, None, 3]),
        ("string", ["007", "NA", "'?'", "?", "$5"], ["007", "NA", "?", None, "$5"]),
        ("string", ["'a, b'", '"it\'s"', r"'O\'N'", "'5 %'"], ["a, b", "it's", "O'N", "5 %"]),
        ("{true, false, None}", ["true", "None"], ["true", "None"]),
        ("{'a}', Total}", ["'a}'", "'a}'", "Total"], ["a}", "a}", "Total"]),
        ("{01,1}", ["01", "1"], ["01", "1"]),
        ("date", ["2024-02-01T10:30:00", "?"], [pd.Timestamp("2024-02-01 10:30"), None]),
        ('DATE "dd/MM/yyyy HH:mm"', ['"01/02/2024 10:30"'], [pd.Timestamp("2024-02-01 10:30")]),
    ],
)
def test_arff_types(kind, values, expected):
    assert cells(arff(kind, values)) == expected


def test_arff_nominal_numbers_are_a_factor():
    column = arff("{3,1,2}", [1, 2, 3, 1, 2, 3])
    assert column.cat.categories.tolist() == [3, 1, 2]
    assert len(ck.ols("y ~ g", pd.DataFrame({"g": column, "y": [1, 4, 2, 2, 5, 1]})).params) == 3


@pytest.mark.parametrize("kind", ["numeric", "{a,b}", "date yyyy"])
def test_an_arff_value_against_its_type_is_refused_with_a_way_out(kind):
    with pytest.raises(ValueError, match=r"'c'.*text=\['a b'\]"):
        arff(kind, ["c"])
    assert cells(arff(kind, ["c"], text=["a b"])) == ["c"]


def test_an_arff_row_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="row 2 of its data has 3"):
        arff("numeric", ["1", "1,2"])


def test_what_a_workbook_declares(tmp_path):
    book = openpyxl.Workbook()
    sheet, day = book.active, datetime.datetime(2024, 5, 1)
    sheet.append(["group", "post", "day", "mixed", "twice", "region", "n"])
    sheet.append(["a", 2134, day, 2.5, "=B2*2", "NA", 1])
    sheet.append([None, 90210, None, day, 4, "EU", 2])
    sheet.merge_cells("A2:A3")
    sheet["B2"].number_format = sheet["B3"].number_format = "00000"
    lists = book.create_sheet("lists")
    lists["B2"], lists.sheet_state = "x", "hidden"
    book.save(tmp_path / "t.xlsx")
    table = ck.read_table(tmp_path / "t.xlsx", text=["region", "n"])
    assert {name: cells(table[name]) for name in table.columns.drop("mixed")} == {
        "group": ["a", "a"],
        "post": ["02134", "90210"],
        "day": [day, None],
        "twice": [None, 4],
        "region": ["NA", "EU"],
        "n": ["1", "2"],
    }
    for note in ("merged cell 'A2'", "formula in 'E2'", "mixes dates and numbers"):
        assert note in said(table)


WRITTEN_BY_R = json.loads((ROOT / "tests/reference/written_by_r.json").read_text())
PLAIN = {"g": ["p", None, "q"], "x": [1.125, 2.375, None], "y": [1, 2, 3]}
IN_R = {
    "table": {
        "town": ["New York", 'The "Old" Port', None, "Ulm, Donau", None],
        "region": ["NA", "EU", None, "NA", None],
        "dose": [1.125, None, 2.375, -1e-05, None],
        "count": [3, 100000, None, 7, None],
        "ill": [True, False, None, True, None],
    },
    "plain": PLAIN,
    "x": {"x": PLAIN["x"]},
    "g": {"g": PLAIN["g"]},
}


@pytest.mark.parametrize(("frame", "way"), [(f, way) for f in IN_R for way in WRITTEN_BY_R[f]])
def test_what_r_writes(frame, way, tmp_path):
    (tmp_path / "t.txt").write_text(WRITTEN_BY_R[frame][way])
    # Without row names, nothing shows that R wrote 1,125, and that it is not a thousand.
    table = ck.read_table(tmp_path / "t.txt", decimal="," if way == "csv2_no_row_names" else None)
    if way in ("csv", "csv2"):
        assert table.pop("column1").tolist() == list(range(1, len(table) + 1))
    assert {name: cells(values) for name, values in table.items()} == IN_R[frame]
    assert table.index[0] == ("a 1" if way == "named" else 0)
