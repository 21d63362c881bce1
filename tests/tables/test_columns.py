"""A column is judged by all its rows, and the advice about it works."""

import ast
import io
import re

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from coursekit._tables.read import read_as_text
from tests.support import external

pytestmark = pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")


def read(content, **options):
    return ck.read_table(io.StringIO(content), **options)


def outcome(content, **options):
    """The last row, or the error; and all that was said."""
    try:
        table = read(content, **options)
    except ValueError as error:
        return None, str(error)
    last = [None if pd.isna(cell) else cell for cell in table.astype(object).iloc[-1]]
    return last, " ".join(table.attrs["guesses"])


@pytest.mark.parametrize("above", [5, 600])
@pytest.mark.parametrize(
    ("early", "late", "last", "said"),
    [
        ("0;1", "1,250;2", None, "decimal="),
        ("0;1", "1.250;2", None, "decimal="),
        ("0;1", "1.000;2", None, "decimal="),
        ("0;1", "1,25;2", [1.25, 2], "decimal mark"),
        ("0;1", "1.250;0.5", [1.25, 0.5], ""),
        ("0;1", "1.250;2,5", [1250, 2.5], "decimal mark"),
        ("1.250;1", "1.250;2,5", [1250, 2.5], "decimal mark"),
        ("1.250;1", "1.25;2", [1.25, 2], ""),
        ("0.5;1", "0.5;2,5", [0.5, 2.5], "decimal mark"),
        ("0.5;1", "2,5;1", None, "both"),
        ("0,1", '"1,250",2', [1250, 2], "thousands"),
        ("0,1", "007,2", ["007", 2], ""),
        ("0,1", '2,"007"', [2, "007"], ""),
        ('"p,q",1,2', '"p,q",1,02', ["p,q", 1, "02"], ""),
        ("0,1", "12345678901234567,2", ["12345678901234567", 2], ""),
        ("0,1", "refused,2", ["refused", 2], "because of 'refused'"),
        ("0,1", ".a,$3", [None, 3], "missing"),
        ("0,1", "NA,NA", [None, None], ""),
        ("NA,1", "Gd,2", ["Gd", 2], ""),
        ("0,1,2", "3,4", [3, 4, None], "too few"),
        ("0 1 2", "3 4", None, "Write NA"),
    ],
)
def test_a_late_row_counts_as_an_early_one_does(early, late, last, said, above):
    names = iter("abc")
    header = re.sub(r"[^;]+" if ";" in early else r'".*"|[^, ]+', lambda _: next(names), early)
    found, message = outcome(f"{header}\n" + f"{early}\n" * above + f"{late}\n")
    assert found == last
    assert said in message and bool(said) == bool(message)


@pytest.mark.slow
def test_text_past_the_parsers_first_block_leaves_the_labels_as_written():
    table = read("a,b\n" + "1.50,1\n" * 300_000 + "1.50,1\nx,2\n")
    assert table["a"].value_counts().to_dict() == {"1.50": 300_001, "x": 1}


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ([" $12.50 ", " $-   ", " $(1,200.00)", " $   3.00 ", "$ -"], [12.5, 0, -1200, 3, 0]),
        ([" 1.200,50 € ", " -   € ", "-  3,00 € ", "(4,00) €"], [1200.5, 0, -3, -4]),
        ([" 1,200.50 ", " -   ", " (3.00)"], [1200.5, 0, -3]),
        (["1.5", "-", "Inf"], [1.5, np.nan, np.inf]),
        (["12,-", "3,50", "–2"], [12, 3.5, -2]),
        (["$1,200", "$0"], [1200, 0]),
        (["None", "None"], ["None", "None"]),
        (["(5", "6"], ["(5", "6"]),
    ],
)
def test_accounts_and_their_like(cells, values):
    table = read("k;v\n" + "".join(f"a;{cell}\n" for cell in cells))
    pd.testing.assert_series_equal(table["v"], pd.Series(values, name="v"))


@pytest.mark.parametrize("gap", [".", "?", "-", "NA", "", "n.a.", "missing", ".b", "#DIV/0!"])
def test_a_first_row_of_gaps_is_data(gap):
    table = read(f"g,a,b\np,{gap},{gap}\nq,2,3\np,3,5\nq,1,1\np,4,4\n")
    assert table["a"].tolist()[1:] == [2, 3, 1, 4] and np.isnan(table["a"][0])


@pytest.mark.parametrize(
    ("content", "last"),
    [
        ("region,y\nEU,1\nNA,2\n", ["NA", 2]),
        ("alley,y\nPave,1\n,1\nNA,2\n", ["NA", 2]),
        ("cars,y\n1,1\nNone,2\n", ["None", 2]),
        ("a,a\n1,$5\n2,€5\n", [2, "€5"]),
        ("a;b  c\n1;0.50\n2;1,5\n", [2, "1,5"]),
        ("a;b\n1,5;1.10\n2,5;1.20\n", ["2,5", 1.2]),
        ('a,b\n1,"1,250"\n', [1, 1.25]),
        ("a;b;c\n0.5;0,5;1.250\n", [0.5, 0.5, 1250]),
        ("home address\n12 Elm\n14 Oak\n", ["14 Oak"]),
        ("a b\np q\nr s\n", ["r", "s"]),
        ("a,b\nkg,m\n1,2\n1,2\n3,4\n", ["3", "4"]),
        ("a,b\nx,1\nTotal,1\n", ["Total", 1]),
        ("1,2\n3,4\n", [3, 4]),
    ],
)
def test_the_last_piece_of_advice_works_as_written(content, last):
    advice = re.findall(r"(\w+)=(\[.*?\]|'.'|\w+)", outcome(content)[1])
    name, value = advice[-1]
    assert outcome(content, **{name: ast.literal_eval(value)})[0] == last


def test_a_column_of_gaps_named_as_text_has_the_type_of_text():
    full, empty = read("g,y\na,1\n", text="g"), read("g,y\n,1\n", text="g")
    assert empty["g"].isna().all() and empty["g"].dtype == full["g"].dtype


@pytest.mark.parametrize("content", ["amount\n1 200\n3 400\n", "full name\nPupil One\nPupil Two\n"])
def test_spaces_within_one_column_do_not_split_it(content):
    assert read(content).shape == (2, 1)


def test_a_last_row_of_gaps_is_data_and_a_dash_may_stand_for_no_unit():
    assert len(read("id,a,b\np,1,2\nq,1,2\nz,NA,NA\n")) == 3
    assert read("a,b\n-,kg\n1,2\n1,3\n1,4\n")["b"].tolist() == [2, 3, 4]


def test_a_short_title_is_not_a_header_above_row_names():
    content = "Report;May\ng;a;b\np;1;2\nq;3;4\n"
    with pytest.raises(ValueError, match="header="):
        read(content)
    assert list(read(content, header=2)) == ["g", "a", "b"]


def test_a_roster_is_taken_as_written():
    assert read_as_text(io.StringIO("student id\ns 01\ns 02\n"))[0].shape == (2, 1)
    table, _ = read_as_text(io.StringIO('"a","b"\n007,NA\n"NA","\\""x"\n'))
    assert table.to_numpy().tolist() == [["007", "NA"], ["NA", '\\"x']]


@pytest.mark.parametrize(
    "name",
    ["ames", "crime", "wine", "insurance", "insurance_eval", "moneyball", "moneyball_eval"],
)
def test_real_tables_agree_with_pandas_told_how(name):
    path = external(f"real/{name}.csv")
    codes = {"PID": str, "MS SubClass": str}
    expected = pd.read_csv(path, dtype=codes, keep_default_na=False, na_values=["", "NA"])
    for column in expected.select_dtypes(exclude="number"):
        words = expected[column].str.strip().replace("", np.nan)
        is_money = words.dropna().str.contains("$", regex=False).all()
        expected[column] = (
            pd.to_numeric(words.str.replace("[$,]", "", regex=True)) if is_money else words
        )
    pd.testing.assert_frame_equal(ck.read_table(path), expected)
