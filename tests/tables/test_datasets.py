import pytest

import coursekit as ck
from tests.support import ROOT

SHAPES = {
    "blood_pressure": (33, 3),
    "caravan": (5822, 86),
    "credit": (400, 11),
    "default": (10_000, 4),
    "german_credit": (1000, 21),
    "hitters": (322, 20),
    "hprice1": (88, 10),
    "loanapp": (1989, 59),
    "smoke": (807, 10),
    "wage1": (526, 24),
}


@pytest.mark.parametrize("name", SHAPES)
def test_each_table_is_whole_tidy_and_documented(name):
    table = ck.load(name)
    assert table.shape == SHAPES[name]
    labels = table.select_dtypes(exclude="number").to_numpy().ravel()
    assert all(label == label.strip() for label in labels)
    readme = (ROOT / "data/README.md").read_text(encoding="utf-8")
    section = readme.split(f"\n## {name}\n")[1].split("\n## ")[0]
    assert [column for column in table if f"`{column}`" not in section] == []


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'hitters'"):
        ck.load("Hiters")
