"""Each saved file, read back by another library, has the names as they were given."""

import re
import string
from html import unescape

import docx
import mistune
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from matplotlib.text import Text

import coursekit as ck
from coursekit._core.style import png
from tests.support import correlated_table

SUFFIXES = [".tex", ".html", ".md", ".docx"]
# A name, and how it must read.
NAMES = {
    name: name
    for name in [
        "a&b %c $d$ #e",
        "_x_ {y} ~~z~~ ^w",
        "back\\slash\\$|\\",
        "<b>*x*</b> &amp;",
        "[1](a) \"q\" 'r'",
        "*-- !`a` ,,",
        "=SUM(A1)",
        "Größe 名前",
        "-1e-05",
    ]
} | {"two\r\nlines": "two lines", "bell\x07\ufffe": r"bell\x07\ufffe"}


def table_with(names):
    """Each name is that of a model and of a level; all but one are columns' names too."""
    data = correlated_table(0, 120, len(names)).set_axis([*names, "y"], axis="columns")
    data = data[[name for name in data if "`" not in name]]
    data["g"] = pd.Categorical.from_codes(np.arange(120) % (len(names) + 1), ["base", *names])
    return ck.side_by_side(dict.fromkeys(names, ck.ridge("y ~ .", data, 1.0)))


def from_html(page):
    soup = BeautifulSoup(page, "html.parser")
    assert not soup.select("b, i, a, em, code, del, script")
    for line_break in soup.select("br"):
        line_break.replace_with(" ")
    rows = [[cell.get_text() for cell in row.select("th, td")] for row in soup.select("tr")]
    return rows, " ".join(note.get_text() for note in soup.select("p"))


def from_word(path):
    document = docx.Document(str(path))
    rows = [[cell.text for cell in row.cells] for row in document.tables[0].rows]
    return rows, " ".join(note.text for note in document.paragraphs)


def plain_latex(cell):
    """What LaTeX would set, having checked that no character is left to act as a command."""
    words = {"backslash": "\\", "asciitilde": "~", "asciicircum": "^", "less": "<", "greater": ">"}
    words |= {"bar": "|", "asciigrave": "`", "quotesingle": "'"}
    meanings = {f"\\text{word}{{}}": sign for word, sign in words.items()}
    meanings |= {f"\\{sign}": sign for sign in "&%$#_{}"} | {f"{{{s}}}": s for s in "[]*"}
    meanings |= {"{}": "", r"\texttt{\char34}": '"'}
    command = re.compile("|".join(map(re.escape, meanings)))
    assert not re.search(r"""[\\&%$#_{}~^<>|`"[*]|--|,,""", command.sub("x", cell)), cell
    return command.sub(lambda found: meanings[found[0]], cell)


def read_back(table, path):
    table.save(path)
    if path.suffix == ".docx":
        return from_word(path)
    text = path.read_text("utf-8")
    if path.suffix == ".md":
        text = mistune.create_markdown(escape=False, plugins=["table", "strikethrough"])(text)
    return from_html(text)


@pytest.mark.parametrize("suffix", [".html", ".md", ".docx"])
def test_names_stay_text(suffix, tmp_path):
    rows, notes = read_back(table_with(list(NAMES)), tmp_path / f"table{suffix}")
    assert rows[0] == ["", *NAMES.values()]
    assert {len(row) for row in rows} == {1 + len(NAMES)}
    labels = {row[0] for row in rows}
    assert {name for name in NAMES.values() if "`" not in name} < labels
    assert {f"g: {name} (vs base)" for name in NAMES.values()} < labels
    assert f"For {', '.join(NAMES.values())}: " in notes


@pytest.mark.parametrize("seed", range(5))
def test_any_punctuation_stays_text(seed, tmp_path):
    rng = np.random.default_rng(seed)
    names = ["".join(rng.choice(list(string.punctuation + "ab"), 10)) for _ in range(12)]
    table = ck.side_by_side(dict.fromkeys(names, ck.ols("y ~ x0", correlated_table(0, 9, 1))))
    for suffix in (".html", ".md", ".docx"):
        assert read_back(table, tmp_path / f"table{suffix}")[0][0] == ["", *names]
    table.save(tmp_path / "table.tex")
    head = (tmp_path / "table.tex").read_text("utf-8").split("\\toprule\n")[1].split(" \\\\\n")[0]
    assert [plain_latex(cell) for cell in head.split(" & ")] == ["", *names]


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text_in_latex(name, tmp_path):
    table_with([name, "other"]).save(tmp_path / "table.tex")
    lines = (tmp_path / "table.tex").read_text("utf-8").splitlines()
    rows = [line.removesuffix(" \\\\").split(" & ") for line in lines if line.endswith(" \\\\")]
    assert {len(row) for row in rows} == {3}
    assert plain_latex(rows[0][1]) == NAMES[name]
    assert f"g: {NAMES[name]} (vs base)" in [plain_latex(row[0]) for row in rows]
    note = next(line for line in lines if line.startswith("For "))
    assert plain_latex(note.removesuffix("\\par")).startswith(f"For {NAMES[name]}, other: ")


@pytest.mark.filterwarnings("ignore:Glyph .* missing from")
def test_names_stay_text_on_the_screen_and_in_the_picture():
    table = table_with([*NAMES, "$\\frac$"])
    assert all(name in unescape(table._repr_html_()) for name in NAMES.values())
    assert "mathjax_ignore" in table._repr_html_()
    assert not re.search(r"[\x00-\x09\x0b-\x1f]", repr(table))
    picture = table.plot()
    png(picture)  # mathematics that matplotlib cannot parse would raise
    texts = {text.get_text().replace("\\$", "$").strip() for text in picture.findobj(Text)}
    assert set(NAMES.values()) < texts


def test_markdown_keeps_the_two_ends_of_a_formula_apart(tmp_path):
    table_with(["$a$", "in $"]).save(tmp_path / "t.md")
    head = (tmp_path / "t.md").read_text("utf-8").splitlines()[0]
    assert head == r"|  | <span>\$</span>a<span>\$</span> | in \$ |"


def scaled(p=2):
    data = correlated_table(0, 400, p, [-1, 1]) * [1e7, 1e-6, *[1] * (p - 1)]
    return ck.ols("y ~ .", data)


def test_every_format_has_the_estimate_above_its_error(tmp_path):
    fit = scaled()
    table = ck.side_by_side([fit])
    estimate, error = f"{fit.params['x0']:.3e}", f"{fit.bse['x0']:.3e}"
    assert read_back(table, tmp_path / "t.html")[0][2] == ["x0", f"{estimate} ({error})"]
    assert read_back(table, tmp_path / "t.md")[0][3:5] == [["x0", estimate], ["", f"({error})"]]
    in_word = f"{estimate}\n({error})".replace("-", "−")
    assert read_back(table, tmp_path / "t.docx")[0][2] == ["x0", in_word]
    table.save(tmp_path / "t.tex")
    latex = (tmp_path / "t.tex").read_text("utf-8")
    assert f"x0 & ${estimate[:-4]}{{\\times}}10^{{{int(estimate[-3:])}}}$ \\\\\n & $(" in latex
    assert f"x1 & ${fit.params['x1']:,.0f}$".replace(",", "{,}") in latex
    assert "\\begin{tabular}" in latex and "longtable" not in latex


def test_a_long_table_is_saved_whole_and_may_break_across_pages(tmp_path):
    table = ck.side_by_side([scaled(120)])
    for suffix in (".html", ".md", ".docx"):
        rows, _ = read_back(table, tmp_path / f"t{suffix}")
        assert set(table.params.index) < {row[0] for row in rows}
    table.save(tmp_path / "t.tex")
    latex = (tmp_path / "t.tex").read_text("utf-8")
    assert "\\begin{longtable}" in latex and "\\endhead" in latex and "\nx119 & " in latex


@pytest.mark.parametrize(("count", "is_sideways"), [(3, False), (8, True)])
def test_a_word_table_fits_between_the_margins(count, is_sideways, tmp_path):
    ck.side_by_side([scaled()] * count).save(tmp_path / "t.docx")
    document = docx.Document(str(tmp_path / "t.docx"))
    sheet = document.sections[0]
    assert (sheet.page_width > sheet.page_height) == is_sideways
    room = sheet.page_width - sheet.left_margin - sheet.right_margin
    assert sum(column.width for column in document.tables[0].columns) <= room


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_saving_again_is_allowed_but_an_edited_file_is_kept(suffix, tmp_path, monkeypatch):
    table, path = ck.side_by_side([scaled()]), tmp_path / "new" / f"Table{suffix.upper()}"
    table.save(str(path))
    first = path.read_bytes()
    ck.side_by_side({"another": scaled()}).save(path)
    assert path.read_bytes() != first
    for edited in (b"My own essay", first[:20] + b"!" + first[21:]):
        path.write_bytes(edited)
        with pytest.raises(ValueError, match=r"exists.*overwrite=True"):
            table.save(path)
        assert path.read_bytes() == edited
    table.save(path, overwrite=True)
    table.save(path)


def test_a_name_that_cannot_be_saved_to_is_refused(tmp_path):
    table = ck.side_by_side([scaled()])
    (tmp_path / "folder.md").mkdir()
    for name in ("table.xlsx", "table", "folder.md"):
        with pytest.raises(ValueError, match=r"ends in one of '.tex', '.html', '.md', '.docx'"):
            table.save(tmp_path / name)
    with pytest.raises(ValueError, match="path must be a file's name"):
        table.save(None)
    assert [path.name for path in tmp_path.iterdir()] == ["folder.md"]
