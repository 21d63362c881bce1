import json

import numpy as np
import pytest

import coursekit as ck
from tests.support import ROOT
from tests.tables.second_sources import STORED, summary

SHAPES = {
    "blood_pressure": (33, 3),
    "caravan": (5822, 86),
    "card": (3010, 10),
    "credit": (400, 11),
    "default": (10_000, 4),
    "german_credit": (1000, 21),
    "hitters": (322, 20),
    "hprice1": (88, 10),
    "loanapp": (1989, 59),
    "smoke": (807, 10),
    "wage1": (526, 24),
    "wagepan": (4360, 12),
}
OTHER_EDITIONS = json.loads(STORED.read_text())


@pytest.mark.parametrize("name", SHAPES)
def test_each_table_is_whole_tidy_and_documented(name):
    table = ck.load(name)
    assert table.shape == SHAPES[name]
    labels = table.select_dtypes(exclude="number").to_numpy().ravel()
    assert all(label == label.strip() for label in labels)
    readme = (ROOT / "data/README.md").read_text(encoding="utf-8")
    section = readme.split(f"\n## {name}\n")[1].split("\n## ")[0]
    assert [column for column in table if f"`{column}`" not in section] == []


@pytest.mark.parametrize("name", sorted(set(SHAPES) - {"blood_pressure", "german_credit"}))
def test_each_column_agrees_with_another_edition(name):
    for column, values in ck.load(name).items():
        ours, theirs = summary(values), OTHER_EDITIONS[name][column]
        assert ours == (theirs if isinstance(ours, dict) else pytest.approx(theirs, rel=1e-9))


def test_german_credit_agrees_with_carets_edition():
    loans, caret = ck.load("german_credit"), OTHER_EDITIONS["german_credit"]
    assert summary(loans.pop("creditability").str.title()) == caret["Class"]
    assert summary(loans.pop("personal_status_and_sex")) == {
        "female : divorced/separated/married": caret["Personal.Female.NotSingle"],
        "male : divorced/separated": caret["Personal.Male.Divorced.Seperated"],
        "male : married/widowed": caret["Personal.Male.Married.Widowed"],
        "male : single": caret["Personal.Male.Single"],
    }
    # caret has names of its own, and a dummy for each label or for one of a pair.
    for column, values in loans.items():
        ours = summary(values)
        parts = list(ours.values()) if isinstance(ours, dict) else [ours]
        found = [part in caret.values() for part in parts]
        assert any(found) if len(parts) == 2 else all(found), column


def test_each_borrower_keeps_their_own_sex():
    loans = ck.load("german_credit")
    women = loans[loans["personal_status_and_sex"].str.startswith("female")]
    assert women["creditability"].value_counts().to_dict() == {"good": 201, "bad": 109}


@pytest.mark.parametrize(
    ("name", "derived"),
    [
        ("hprice1", "lprice - log(price)"),
        ("hprice1", "lassess + llotsize + lsqrft - log(assess * lotsize * sqrft)"),
        ("loanapp", "approve + reject - 1"),
        ("loanapp", "white + black + hispan - 1"),
        ("loanapp", "loanprc - loanamt / price"),
        ("smoke", "lincome + lcigpric - log(income * cigpric)"),
        ("smoke", "agesq - age**2"),
        ("wage1", "lwage - log(wage)"),
        ("wage1", "expersq + tenursq - exper**2 - tenure**2"),
        ("wagepan", "expersq - exper**2"),
    ],
)
def test_derived_columns_belong_to_their_rows(name, derived):
    np.testing.assert_allclose(ck.load(name).eval(derived), 0, atol=1e-5)


def test_the_panel_is_balanced():
    men = ck.load("wagepan").groupby("nr")
    assert men["year"].agg(tuple).tolist() == [tuple(range(1980, 1988))] * 545
    assert (men["educ"].nunique() == 1).all()


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'hitters'"):
        ck.load("Hiters")
