"""A few tables of the sweep, which between them bring each kind of warning, and none."""

from collections import Counter

from tests.design.sweep import KINDS, try_table

TABLES = ["datasets/airquality", "gt/towny", "Stat2Data/Hawks", "dplyr/starwars"]


def test_the_warnings_on_real_tables_are_those_that_the_tables_call_for():
    counts, wrong = zip(*map(try_table, TABLES), strict=True)
    totals = sum(counts, Counter())
    assert not any(wrong) and all(totals[kind] for kind in (*KINDS, "silent"))
