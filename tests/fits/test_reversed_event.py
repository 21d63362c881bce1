"""A reversed event brings a warning whose advice works, and chance seldom brings one.

`python -m tests.fits.test_reversed_event` prints the rates of false alarms.
"""

import re

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from coursekit._core.messages import collected_warnings
from tests.support import binary_table

TABLE = binary_table(0, 400, 5, [1, 1, -1])
SIGNS = {"x0": "+", "x1": "+", "x2": "-", "x3": "+"}
CHANCES = ck.logit("y ~ .", TABLE).predict(TABLE)
KNOWN = TABLE.index >= 5
WORDS = TABLE["y"].map({1: "bad", 0: "it's good"}).where(KNOWN)
REVERSED = {
    "words": WORDS,
    "categorical": WORDS.astype("category"),
    "numbers": (2 - TABLE["y"]).where(KNOWN),
    "booleans": (TABLE["y"] == 0)[KNOWN].reindex(TABLE.index),
    "nullable": (TABLE["y"] == 0).astype("boolean").where(KNOWN),
}


@pytest.mark.parametrize("form", [lambda y: y[::-1], pd.Series.to_numpy, list])
@pytest.mark.parametrize("kind", REVERSED)
def test_judge_names_the_event_and_its_code_mends_it(kind, form):
    outcome = form(REVERSED[kind])
    with pytest.warns(ck.CoursekitWarning, match="looks reversed") as caught:
        wrong = ck.judge(outcome, CHANCES)
    event, code = re.search(r"to be (.*?)\. If.*: (ck.*)", str(caught[0].message)).groups()
    assert eval(event) == wrong.event
    mended = eval(code, {"ck": ck, "pd": pd, "outcome": outcome, "probability": CHANCES})
    right = ck.judge(TABLE["y"][KNOWN], CHANCES)
    assert (mended.auc, mended.f1, mended.n_dropped) == pytest.approx((right.auc, right.f1, 5))


@pytest.mark.parametrize(
    ("kind", "response"),
    [
        *((kind, "`the y`") for kind in REVERSED),
        ("numbers", "C(`the y`)"),
        ("words", "I(`the y` != 'bad')"),
    ],
)
def test_csslr_names_the_event_and_its_formula_mends_it(kind, response):
    table = TABLE.drop(columns="y").assign(**{"the y": REVERSED[kind]})
    with pytest.warns(ck.CoursekitWarning, match="of the 4 terms .* looks reversed") as caught:
        assert "looks reversed" in ck.csslr(f"{response} ~ .", table, "2a", SIGNS).report()
    mended = ck.csslr(str(caught[0].message).split("with: ")[1] + " .", table, "2a", SIGNS)
    right = ck.csslr("y ~ .", TABLE[KNOWN], "2a", SIGNS)
    assert right.selected and mended.params.to_dict() == pytest.approx(right.params.to_dict())


def test_a_wrong_sign_or_one_that_holds_only_in_company_is_no_alarm():
    assert "x2" not in ck.csslr("y ~ .", TABLE, signs=SIGNS | {"x2": "+"}).selected
    assert "x0" not in ck.csslr("y ~ .", TABLE, signs={"x0": "-"}).selected
    found = ck.csslr("default ~ .", ck.load("default"), signs={"student": "-", "income": "+"})
    assert "student" in found.selected


def alarms(experiment, runs):
    count = 0
    for seed in range(runs):
        with collected_warnings() as messages:
            experiment(np.random.default_rng(seed))
        count += any("looks reversed" in message for message in messages)
    return count


def judged_noise(n, events, spread=0):
    y = np.arange(n) < events
    return lambda rng: ck.judge(y, rng.random(n), weights=rng.lognormal(0, spread, n))


def searched_noise(n, p):
    signs = {f"x{j}": "+" for j in range(p)}
    return lambda rng: ck.csslr("y ~ .", binary_table(rng.integers(2**32), n, p), signs=signs)


@pytest.mark.parametrize(
    "experiment",
    [judged_noise(8, 4), judged_noise(60, 3), judged_noise(200, 50, 2), searched_noise(60, 3)],
)
def test_chance_seldom_raises_the_alarm(experiment):
    assert alarms(experiment, 100) <= 1


if __name__ == "__main__":
    for case in [(10, 5), (20, 10), (50, 25), (200, 100), (1000, 5), (1000, 50), (200, 50, 2)]:
        print("judge: rows, events, spread of weights", case, alarms(judged_noise(*case), 10_000))
    for case in [(40, 2), (200, 3), (200, 10)]:
        print("csslr: rows, terms", case, alarms(searched_noise(*case), 3_000))
