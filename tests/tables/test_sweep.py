"""A sample of `python run.py sweep`, and random tables written in each dialect."""

import csv
import gzip
import io
import warnings

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from tests.tables.sweep import FORMS, faults, saved, table_names, try_table

# Each of these was once misread, or has a feature that few others have.
AWKWARD = [
    "carData/Salaries",
    "aod/cohorts",
    "COUNT/loomis",
    "DAAG/bostonc",
    "DAAG/lung",
    "datasets/USPersonalExpenditure",
    "Ecdat/OCC1950",
    "Stat2Data/Handwriting",
    "tidyr/table4a",
]


@pytest.mark.slow
@pytest.mark.parametrize("part", range(5))
def test_real_tables_read_back_whole(part):
    names = [*AWKWARD, *table_names()[::12]][part::5]
    results = {name: try_table(name, FORMS, most_cells=10_000) for name in names}
    assert sum(map(bool, results.values())) > 20
    wrong = {(name, form): r[0] for name in names for form, r in results[name].items() if r[0]}
    assert not wrong


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text.replace("a,1,1.5\n", "", 1),
        lambda text: text.replace("2.5", "2.6"),
        lambda text: text.replace("b,", "c,", 1),
        lambda text: "A title\n" + text,
    ],
)
def test_the_sweep_notices_a_lost_row_a_changed_cell_and_an_untrue_note(damage):
    table = pd.DataFrame({"g": ["a", "b", "a"], "n": [1, 2, 3], "x": [1.5, 2.5, 3.5]})
    text = saved(table, "csv")[1].getvalue().decode()
    assert not faults(table, io.StringIO(text))[0]
    assert faults(table, io.StringIO(damage(text)))[0]


LABELS = ["north", "New York", "Ulm, Donau", "a;b", "x|y", "5'10\"", 'the "old" one', "Zürich"]
LABELS += ["two\nlines", "#7", "Total", "Sum", "kg", "m", "C:\\", "e", "Source: ours", "it's"]


def random_table(rng):
    n = int(rng.choice([1, 2, 5, 30, 300]))
    makers = [
        lambda: rng.integers(0, 2, n),
        lambda: rng.integers(-50, 10 ** rng.integers(2, 12), n),
        lambda: rng.normal(size=n) * 10.0 ** rng.integers(-9, 9),
        lambda: rng.uniform(0, 100, n).round(rng.integers(1, 3)) + 0.25,
        lambda: rng.random(n) < 0.5,
        lambda: rng.choice(rng.choice(LABELS, 3), n),
        lambda: [f"{code:05}" for code in [7, *rng.integers(0, 99_999, n - 1)]],
    ]
    kinds = rng.integers(len(makers), size=rng.integers(1, 6))
    table = pd.DataFrame({f"v {j}" if j % 2 else f"v{j}": makers[k]() for j, k in enumerate(kinds)})
    for name in table.select_dtypes(exclude=bool):
        if rng.random() < 0.3:
            table[name] = table[name].mask((rng.random(n) < 0.3) & (np.arange(n) > 0))
    # One complete column, so that no row is empty, and one number that shows the decimal mark.
    table.insert(rng.integers(len(kinds) + 1), "size", rng.integers(0, 9, n) + 0.5)
    return table


def as_r_writes(table):
    def cell(value):
        if isinstance(value, str):
            return '"' + value.replace('"', '\\"') + '"'
        return "NA" if pd.isna(value) else str(value).upper().replace("E-", "e-")

    rows = [table.columns, *table.itertuples(index=False)]
    return "".join(" ".join(map(cell, row)) + "\n" for row in rows).encode()


def as_workbook(table):
    table.to_excel(file := io.BytesIO(), index=False)
    return file.getvalue()


def delimited(encoding="utf-8", **dialect):
    return lambda table: table.to_csv(index=False, **dialect).encode(encoding)


DIALECTS = {
    "commas": delimited(),
    "windows": delimited("utf-8-sig", lineterminator="\r\n"),
    "old mac": delimited(lineterminator="\r", quoting=csv.QUOTE_NONNUMERIC),
    "all quoted": delimited(quoting=csv.QUOTE_ALL),
    "NA": delimited(na_rep="NA"),
    "tabs": delimited(sep="\t"),
    "utf-16 tabs": delimited("utf-16", sep="\t"),
    "bars": delimited(sep="|"),
    "semicolons": delimited(sep=";"),
    "decimal commas": delimited(sep=";", decimal=","),
    "gzip": lambda table: gzip.compress(delimited()(table)),
    "comments": lambda table: b'# a, b; "c\n#\n' + delimited()(table),
    "write.table": as_r_writes,
    "xlsx": as_workbook,
}


def check_round_trip(seed, dialect, folder):
    table = random_table(np.random.default_rng(seed))
    if dialect == "write.table":  # R's own reader cannot tell where such a label ends
        table = table.replace({"C:\\": "C:"})
    (path := folder / "table").write_bytes(DIALECTS[dialect](table))
    with warnings.catch_warnings(action="ignore", category=ck.CoursekitWarning):
        found = ck.read_table(path)
    pd.testing.assert_frame_equal(found, table, check_dtype=False, rtol=1e-15, atol=0, obj=seed)
    expected = ["quotes enclose", "does not add up", "decimal mark", "'NA'", "skipping '# a"]
    assert [n for n in found.attrs["guesses"] if not any(words in n for words in expected)] == []


@pytest.mark.parametrize("dialect", DIALECTS)
def test_random_tables_read_back_in_each_dialect(dialect, tmp_path):
    first = 100 * list(DIALECTS).index(dialect)
    for seed in range(first, first + 15):
        check_round_trip(seed, dialect, tmp_path)
