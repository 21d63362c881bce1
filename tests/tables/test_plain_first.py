"""A guess is made only on a sign that the plain reading is wrong, and no line is lost unsaid."""

import bz2
import gzip
import io
import pickle
import re
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openpyxl
import pandas as pd
import pytest

import coursekit as ck
from coursekit._tables import content, records
from coursekit._tables.read import read_as_text

pytestmark = pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")


def read(text, **options):
    """The header and the rows, with None for a missing value; and the notes."""
    table = ck.read_table(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)
    rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    return [list(table), *rows], " ".join(table.attrs["guesses"])


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "rank,years,salary\nProf,19,139750\nProf,20,173200\nAsst,4,79750\nAssoc,6,97000\n",
        "a,b\nTrue,False\nFalse,False\nTrue,True\nTrue,False\n",
        "country,1999,2000\nBrazil,1,2\nChina,3,4\n",
        "1990,1980,1970\n1.5,2.5,3.5\n",
        "#,name,age\n1,Ann,30\n2,Bo,40\n",
        "# of rooms,town\n1,Ulm\n2,Reno\n",
        "# of visits,clinic\n,North\n3,South\n1,North\n",
        "# of visits,age,pay\n2,,\n3,41,200\n1,35,150\n",
        '"# of visits","age"\n2,30\n',
        "#,name,age\n\n1,Ann,3\n2,Bo,4\n",
        'id,"Pets (cat; dog)"\n1,"cat; dog"\n2,"dog; fish"\n',
        "id,P(a|b)\n1,a|b\n2,c|d\n",
        "film,gross\nJaws,2\nAlien,3\nThe Good the Bad and the Ugly,\nSource Code,\n",
        'x,y\n1,"1,2,3"\n2,"1,2"\n',
        "colour,n\n#ff0000,1\n#00ff00,2\n",
        "[id],[name]\n1,a\n",
        "BMI,PAR1\n1,2\n",
        "film,kinds\n" + "Up,a|b\n" * 40,
        "film,kinds\n" + "Up,a;b\n" * 40,
        "country,a,b\nPeru,1,2\nChile,3,4\nNew Zealand,,\n",
        "who,height\nAnn,5'10\"\nBo,6'1\"\n",
        'id,address,n\n1,"Flat 2\nHigh Street",3\n2,"Ulm, Donau",4\n',
        "a,b\n1,\n,\n3,4\n",
        'a\n1\n""\n3\n""\n""\n',
        "period,n\n1935-,1\n1940-,2\n",
        "a,b\n1e+05,1.5E3\n2,3\n",
        "a,b\n\n1,2\n\n\n3,4\n\n",
    ],
)
def test_an_ordinary_file_is_read_as_pandas_reads_it_and_in_silence(text):
    table = ck.read_table(io.StringIO(text))
    pd.testing.assert_frame_equal(table, pd.read_csv(io.StringIO(text)), check_dtype=False)
    assert table.attrs["guesses"] == []


NUMBERS = "p,1,2\nq,3,4\np,5,6\n"
ROWS = [["g", "a", "b"], ["p", 1, 2], ["q", 3, 4], ["p", 5, 6]]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"# logger 7, north field, spring\ng,a,b\n{NUMBERS}", "skipping '# logger"),
        (f"#logger,north,spring\ng,a,b\n{NUMBERS}", "skipping '#logger"),
        (f'# 1, 2, 3, 4, 5\n# ,"open\n\n# x;y\ng,a,b\n{NUMBERS}', "and 2 more rows"),
        (f"A title\n# a, b, c\ng,a,b\n{NUMBERS}", "skipping 'A title'"),
        ("# a;b;c\n" * 900 + f"g,a,b\n{NUMBERS}", "Row 901"),
        (f"g,a,b\n,kg,m2\n{NUMBERS}", "units"),
        (f"g,a,b\n{NUMBERS}Total,9,12\n", "a total"),
        (f"g,a,b\n{NUMBERS}Total,9,4\nSource: ours,,\n", "last 2 rows"),
        (f"g,a,b\n{NUMBERS}# end\n", "a note"),
        ("g,a,b\np,1,2\n,,\nq,3,4\np,5,6\n,,\n", "lines 3, 6"),
        (f"g,a,b\n{NUMBERS}".replace("\n", "\r\r\n"), ""),
        ("g, a,b\n" + NUMBERS.replace("q,", " q, "), ""),
        ("g,a,b\n" + NUMBERS.replace("\n", ",\n"), ""),
    ],
)
def test_what_is_not_data_is_left_out_and_said(text, said):
    rows, notes = read(text)
    assert rows == ROWS and said in notes and bool(said) == bool(notes)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"g,a,b\nr,<5,<5\n{NUMBERS}", "left as text"),
        (f"g,a,b\np,trace,trace\n{NUMBERS}", "left as text"),
        (f"g,a,b\n{NUMBERS}Total,70,80\n", "does not add up"),
        (f"g,a,b\np\n{NUMBERS}", "too few fields in line 2"),
        (f"g,a,b\nAnn,refused,refused\n{NUMBERS}", "left as text"),
        (f"g,a,b\n,170cm,60kg\n{NUMBERS}", "left as text"),
        ("g,a,b\np,1,0\nq,3,0\nr,3,0\nTotal,9,0\n", "does not add up"),
        ("firm,home\nShell,UK\nBP,UK\nEni,Italy\nTotal,France\n", "does not add up"),
        ("name,age\nAnn,1\nBo,2\nCy\nDi\n", "too few fields in lines 4, 5"),
        ("# Name,Town\nAnn,Ulm\nBo,Rome\nCy,Oslo\nDi,Bonn\n", "header=2"),
        ("#,name,\n1,Ann,\n2,Bo,\n3,Cy,\nlate,Di,\n", "left as text"),
        ("Ann,Ulm,1985,2003\n" + "Bo,Rome,1990,\n" * 4, "header=0"),
        ("kinds\nAction|Comedy\nDrama|War\nComedy|Drama\nWar\n", "one column"),
        ("remark\nbad\nfine\ngood, really\nok\n", "one column"),
        ("r,s,1\np,q,2\np,q,3\np,q,4\np,q,5\n", "header=0"),
        ("0,1,2\n" + "1.5,2.5,3.5\n" * 4, "header=0"),
    ],
)
def test_a_doubtful_row_is_kept_and_said(text, said):
    rows, notes = read(text)
    assert len(rows) == 5 and said in notes


def test_a_header_with_few_names_is_not_taken_for_a_title():
    assert read(",,,d\n1,2,3,4\n5,6,7,8\n")[0][1:] == [[1, 2, 3, 4], [5, 6, 7, 8]]


def test_a_point_is_the_decimal_mark_between_tabs_unless_a_number_shows_otherwise():
    rows, notes = read("a\tb\n1.125\t2\n")
    assert rows[1] == [1.125, 2] and "decimal=','" in notes
    assert read("a\tb\n1.125\t2,5\n")[0][1] == [1125, 2.5]


@pytest.mark.parametrize("delimiter", ["\t", ",", ";", "¦"])
@pytest.mark.parametrize("above", [0, 300])
@pytest.mark.parametrize(
    "titles",
    [
        ['"Unfinished', "Harbour", "Winter"],
        ['"Unfinished', "Harbour", '"Winter'],
        ['"Weird" Al', "Harbour", "Winter"],
    ],
)
def test_a_stray_quote_fuses_no_rows(titles, above, delimiter):
    rows = [[i, title, i + 0.5] for i, title in enumerate(["Morning"] * above + titles)]
    rows = [["id", "title", "price"], *rows]
    text = "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
    found, notes = read(text, delimiter=delimiter if delimiter == "¦" else None)
    assert found == rows and re.search(rf"lines? {above + 2}\b.* stray quote", notes)


@pytest.mark.parametrize("titles", [['"Unfinished', "Harbour", 'Remix 12"'], ['"', '"']])
def test_two_stray_quotes_are_undone_between_tabs_and_spoken_of_between_commas(titles):
    rows = [["id", "title", "price"], *([i, title, 0.5] for i, title in enumerate(titles))]
    text = "".join("\t".join(map(str, row)) + "\n" for row in rows)
    assert read(text)[0] == rows
    assert f"Lines 2 to {len(rows)} were read as one row" in read(text.replace("\t", ","))[1]
    assert "Lines 2 to" in read(text.replace("\t0.5", "", 1))[1]


def test_an_address_that_could_pass_for_a_row_stays_one_value():
    rows, notes = read('id,name,address\n1,Ann,"Rose Villa\n14, High St, Leeds"\n')
    assert rows[1:] == [[1, "Ann", "Rose Villa\n14, High St, Leeds"]] and "Lines 2 to 3" in notes


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("# x y\n1.5 2\n3 4\n", {"header": 0}),
        ("# x,y\n1.5,2\n3,4\n", {"header": 0}),
        ("sep=;\n1.5;2\n3;4\n", {"header": 0}),
        ("#roster,2024\nx,y\n1.5,2\n3,4\n", {}),
    ],
)
def test_the_rows_start_under_any_comment_or_title(text, options):
    assert read(text, **options)[0][1:] == [[1.5, 2], [3, 4]]


def test_a_title_with_a_space_does_not_make_spaces_the_delimiter():
    assert read("Sales 2020\nregion\t2019\t2020\nN\t1\t2\n")[0][0] == ["region", "2019", "2020"]


def test_a_first_row_of_years_above_years_is_data():
    with pytest.raises(ValueError, match="header=0"):
        read("2001,1850\n2002,2400\n2003,2650\n")


def test_cells_beside_a_table_do_not_displace_its_header():
    side = [[1, 30, 7, None, "mean", "sd", "n"], [2, 40, 8, None, 7.5, 0.7, 2]]
    assert read(workbook([["id", "age", "score"], *side]))[0][0][:3] == ["id", "age", "score"]


def test_a_mark_sheets_answer_cannot_add_rows():
    table, _ = read_as_text(io.StringIO('mark,id,answer\n1,s1,"So.\n9,s2,Mine"\n'))
    assert table["id"].tolist() == ["s1"]


@pytest.mark.parametrize("row", [["x\ry", 1, "z"], ["x", 1, "y\rz"]])
def test_an_unquoted_carriage_return_stays_in_its_value(row):
    rows, notes = read(f"a,b,c\n{','.join(map(str, row))}\np,2,q\np,3,q\n")
    assert rows[1] == row and len(rows) == 4 and "carriage return" in notes


@pytest.mark.parametrize("seed", range(4))
def test_every_line_of_a_damaged_file_is_a_row_or_is_spoken_of(seed, monkeypatch):
    monkeypatch.setattr(records, "_BLOCK_BYTES", 40)
    rng, outcomes = np.random.default_rng(seed), set()
    for _ in range(25):
        text = list("".join(f'{i},t{i},"u,{i}",{i}.5\n' for i in range(12)))
        for place in rng.integers(len(text), size=rng.integers(1, 4)):
            text[place] += rng.choice(['"', '"', '""', ",", "\n", "\r", " ", "\\"])
        try:
            rows, notes = read("a,b,c,d\n" + "".join(text))
        except ValueError as error:
            assert re.match(r"Line \d+ has", str(error))
            outcomes.add("refused")
        else:
            assert len(rows) == 13 or re.search("[Ll]ines? [0-9]|last", notes), "".join(text)
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("header", ["a,b", 'a,"b', '"a","b"'])
def test_a_file_on_disk_is_read_as_the_same_bytes_in_memory_are(header, end, tmp_path):
    text = end.join([header, ",t0", '1,"u v"', "", ",t2", ""]).encode()
    (path := tmp_path / "t.csv").write_bytes(text)
    table = ck.read_table(path)
    assert table.iloc[:, 1].tolist() == ["t0", "u v", "t2"]
    pd.testing.assert_frame_equal(table, ck.read_table(io.BytesIO(text)))


@pytest.mark.slow
def test_a_large_file_is_accounted_for_as_a_small_one_is(tmp_path):
    lines = ['7,"p,q",1.5\r\n'] * 600_000
    (path := tmp_path / "t.csv").write_bytes(f"a,b,c\r\n{''.join(lines)}\r\n".encode("utf-8-sig"))
    assert ck.read_table(path).shape == (600_000, 3)
    lines[400_000], lines[500_000] = '7,"p,q"\r\n', '007,"p,1.5\r\n'
    path.write_bytes(f"a,b,c\r\n{''.join(lines)}".encode())
    table = ck.read_table(path)
    assert len(table) == 600_000 and table.loc[500_000].tolist() == ["007", '"p', 1.5]
    assert re.search("line 500002.*line 400002", " ".join(table.attrs["guesses"]))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["123456", "12E456"], ["123456", "12E456"]),
        (["1234", "12E3"], ["1234", "12E3"]),
        (["7", "12E45"], ["7", "12E45"]),
        (["7", "1e999"], ["7", "1e999"]),
        (["1.5", "12E456"], ["1.5", "12E456"]),
        (["7", "1E5"], [7, 100_000]),
    ],
)
def test_a_code_with_an_e_is_no_power_of_ten_and_either_reading_is_said(cells, values):
    rows, notes = read("part,n\n" + "".join(f"{cell},1\n" for cell in cells))
    assert [row[0] for row in rows[1:]] == values and repr(cells[1]) in notes


@pytest.mark.parametrize("cell", ["12-", "1 200", "(3.5)", "１２", "5%", "$5", "?"])
def test_a_cell_that_is_not_a_plain_number_is_never_changed_in_silence(cell):
    other = "6%" if "%" in cell else "6"
    rows, notes = read(f"a,b\n{cell},1\n{other},2\n")
    assert not isinstance(rows[1][0], str) and notes.startswith("In 'a'")


@pytest.mark.parametrize("truth", [True, False])
@pytest.mark.parametrize("place", [0, 5])
def test_one_truth_value_in_a_sheet_changes_no_other_cell(truth, place):
    counts = [0, 1, 2, 1, 0]
    counts.insert(place, truth)
    rows, notes = read(workbook([["visits", "cost"], *([count, 0.5] for count in counts)]))
    assert [row[0] for row in rows[1:]] == list(map(str, counts)) and str(truth) in notes


def test_a_sheets_changed_cells_and_skipped_rows_are_said():
    rows, notes = read(workbook([["a", "b", "c"], ["1.10", "#REF!", 1e20], [], [2, "x", 1]]))
    assert rows[1:] == [[1.1, None, 1e20], [2, "x", 1]]
    assert all(words in notes for words in ["text '1.10'", "cell 'B2'", "row 3"])


def zipped(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, "a,b\n1,2\n")
    return file.getvalue()


NOISE = np.random.default_rng(0).bytes(3000)


@pytest.mark.parametrize(
    ("file", "kind"),
    [
        (b"%PDF-1.7\n%\xe2\xe3\n1 0 obj\n", "PDF"),
        (b"\x89PNG\r\n\x1a\n" + NOISE, "PNG picture"),
        (b"\xff\xd8\xff\xe0" + NOISE, "JPEG picture"),
        (b"$FL2@(#) IBM SPSS" + bytes(900), "SPSS"),
        (b'[{"a": 1, "b": 2},\n {"a": 3, "b": 4}]', "JSON"),
        (b'{"a": 1, "b": 2}\n{"a": 3, "b": 4}\n', "JSON"),
        (b"[1, 2, 3]", "JSON"),
        ('{\n "a": [1, 2]}'.encode("utf-16"), "JSON"),
        (b"\n<!DOCTYPE html>\n<html><p>caf\xe9, bar</p>", "HTML"),
        (b"\xef\xbb\xbf<table><tr><td>1</td></tr></table>", "HTML"),
        (b'<?xml version="1.0"?>\n<rows/>', "XML"),
        (gzip.compress(b"X\n\0\0\0\3" + NOISE), "R data"),
        (gzip.compress(b"a,b\n1,2\n")[:-9], "gzip file is damaged"),
        (bz2.compress(b"a,b\n1,2\n"), "compressed"),
        (pickle.dumps([1, 2]), "pickle"),
        (zipped("word/document.xml"), "Word"),
        (zipped("table.csv"), "zip archive of 'table.csv'"),
        (NOISE, "binary"),
        (b"\1" + bytes(900), "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_table_is_named_and_its_encoding_is_not_blamed(file, kind):
    with pytest.raises(ValueError, match=kind) as caught:
        read(file)
    assert "encoding" not in str(caught.value)


def test_a_gzipped_file_is_read_up_to_the_limit(tmp_path, monkeypatch):
    ck.load("credit").to_csv(path := tmp_path / "credit.csv.gz", index=False)
    pd.testing.assert_frame_equal(ck.read_table(path), ck.load("credit"))
    monkeypatch.setattr(content, "MOST_BYTES", path.stat().st_size + 1)
    with pytest.raises(ValueError, match="over the limit"):
        ck.read_table(path)


def test_reading_in_threads_leaves_the_warning_filters_as_they_were():
    before, files = list(warnings.filters), [b"a,b\n1,2\n", workbook([["a"], [1]])] * 10
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(read, files))
    assert warnings.filters == before
