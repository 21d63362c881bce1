"""Files as people save them give the clean table, or an error that names the way out."""

import io
import unicodedata

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from coursekit._tables.options import MOST_BYTES

pytestmark = pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")


def read(content, **options):
    return ck.read_table(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def padded(table):
    return table.map(lambda cell: f" {cell} " if isinstance(cell, str) else cell)


def with_units(table):
    return pd.concat([pd.DataFrame("(unit)", [0], table.columns), table.astype(object)])


def with_total(table):
    return pd.concat([table.astype(object), pd.DataFrame({table.columns[0]: ["Total"]})])


CSV = {
    "bom": lambda t: t.to_csv(index=False).encode("utf-8-sig"),
    "utf-16 tabs": lambda t: t.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda t: t.to_csv(index=False).encode("utf-16-le"),
    "cp1252": lambda t: t.to_csv(index=False, lineterminator="\r\n").encode("cp1252"),
    "decomposed": lambda t: unicodedata.normalize("NFD", t.to_csv(index=False)),
    "semicolons": lambda t: t.to_csv(index=False, sep=";", decimal=","),
    "sep line": lambda t: "sep=|\n" + t.to_csv(index=False, sep="|"),
    "title": lambda t: "Report for May\n\n" + t.to_csv(index=False),
    "empty rows": lambda t: t.to_csv(index=False).replace("\n", "\n,,\n\n", 3),
    "spaces": lambda t: padded(t).to_csv(index=False),
    "missing": lambda t: t.to_csv(index=False, na_rep="n/a"),
    "units": lambda t: with_units(t).to_csv(index=False),
    "total": lambda t: with_total(t).to_csv(index=False),
}


@pytest.fixture(params=["credit", "hitters", "german_credit"])
def clean(request):
    return ck.load(request.param).head(25).assign(Größe=np.arange(25) + 0.5, Ort="Málaga")


@pytest.mark.parametrize("variant", CSV)
def test_csv_variants(clean, variant, tmp_path):
    content = CSV[variant](clean)
    pd.testing.assert_frame_equal(read(content), clean)
    (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    pd.testing.assert_frame_equal(ck.read_table(tmp_path / "t.csv"), clean)


def test_a_large_file_keeps_its_late_surprises(tmp_path):
    (tmp_path / "t.csv").write_text("k,v\n" + "north,1.5\n" * 1_000_000 + " south ,?\n")
    table = ck.read_table(tmp_path / "t.csv")
    assert table["k"].value_counts().to_dict() == {"north": 1_000_000, "south": 1}
    assert table["v"].sum() == 1_500_000 and table["v"].isna().sum() == 1


@pytest.mark.parametrize("change", [pd.DataFrame.copy, padded, with_units, with_total])
def test_workbooks_with_a_title_and_a_margin(clean, change, tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        change(clean).to_excel(book, index=False, startrow=3, startcol=1)
        book.sheets["Sheet1"]["A1"] = "Report for May"
    pd.testing.assert_frame_equal(ck.read_table(tmp_path / "t.xlsx"), clean)


def test_stata_and_arff(tmp_path):
    table = ck.load("hitters")
    table.to_stata(tmp_path / "t.dta", write_index=False)
    pd.testing.assert_frame_equal(ck.read_table(tmp_path / "t.dta"), table)
    head = "@relation r\n@attribute 'a b' numeric\n@attribute c {x,'y z'}\n@data\n"
    (tmp_path / "t.arff").write_text(head + "% a note\n1.5,x\n?,'y z'\n")
    expected = pd.DataFrame({"a b": [1.5, np.nan], "c": ["x", "y z"]})
    pd.testing.assert_frame_equal(ck.read_table(tmp_path / "t.arff"), expected)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["$1,200.50", "($3.00)", "-$4"], [1200.5, -3, -4]),
        (["1.200,5 €", "3 €", "1\xa0000 €"], [1200.5, 3, 1000]),
        (["12.5%", "7 %", "?"], [0.125, 0.07, np.nan]),
        (["−2", "１４．５", "#DIV/0!"], [-2, 14.5, np.nan]),
        (["007", "12", "13"], ["007", "12", "13"]),
        (["10²", "12", "13"], ["10²", "12", "13"]),
        (["None", "Some", "Some"], ["None", "Some", "Some"]),
    ],
)
def test_spellings(cells, values):
    table = read("k;v\n" + "".join(f"a;{cell}\n" for cell in cells))
    pd.testing.assert_series_equal(table["v"], pd.Series(values, name="v"))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("k,v\na,5%\nb,6%\n", "fractions"),
        ("k,v\nFemale,1\nFEMALE,2\n", "different labels"),
        ("k,k\n1,2\n", "repeated name"),
        ("k,v\nJosé,1\n".encode("cp1252"), "cp1252"),
        ("k,v\n" + "".join(f"a,{i}\n" for i in range(9)) + "a,about 3\n", "about 3"),
    ],
)
def test_guesses_are_said(content, said):
    with pytest.warns(ck.CoursekitWarning, match=said):
        assert said in " ".join(read(content).attrs["guesses"])


@pytest.mark.parametrize(
    ("content", "advice", "options", "value"),
    [
        ("k;v\na;1.234\n", "decimal=", {"decimal": ","}, 1234),
        ("1,2\n3,4\n", "header=0", {"header": 0}, 2),
        ("k,v\na,$5\nb,€5\n", "text=", {"text": "v"}, "$5"),
        ("k,v\nä,1\nö,2\nü,3\nß,4\n".encode() + b"\xe9,5\n", "line 6", {"encoding": "latin-1"}, 1),
    ],
)
def test_what_is_ambiguous_names_its_argument(content, advice, options, value):
    with pytest.raises(ValueError, match=advice):
        read(content)
    assert read(content, **options).iloc[0, 1] == value


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("a,b\n1,2\n1,2\n1,2,3\n", "Line 4"),
        ("a,b\n" + "1,2\n" * 600 + "1,2,3\n", "Mend that line"),
        (b"PK\x03\x04 broken", "xlsx"),
        (b"\x89PNG\0\1\2", "not a text table"),
    ],
)
def test_refusals(content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


def test_several_sheets_and_the_size_limit(tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        for name in ("credit", "wage1"):
            ck.load(name).head().to_excel(book, sheet_name=name, index=False)
    with pytest.raises(ValueError, match="sheet="):
        ck.read_table(tmp_path / "t.xlsx")
    assert "wage" in ck.read_table(tmp_path / "t.xlsx", sheet="wage1")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(ValueError, match="over the limit"):
        ck.read_table(tmp_path / "huge.csv")


def test_text_given_as_a_path_is_told_apart():
    with pytest.raises(ValueError, match="StringIO"):
        ck.read_table("a,b\n1,2\n")
