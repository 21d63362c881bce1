"""keep, weights, l1_ratio and logistic ridge, against the values that glmnet.R stored."""

import json

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from tests.support import ROOT, r_names

CASES = json.loads((ROOT / "tests/reference/glmnet.json").read_text())["cases"]


def label(case):
    return "{family}-{alpha}-keep={keep}-weighted={weighted}".format(**case)


def options(case, credit):
    return {
        "family": case["family"],
        "keep": ["Ethnicity", "Age"] if case["keep"] else (),
        "weights": credit["Education"] ** 2 if case["weighted"] else None,
        "folds": np.arange(400) % 7,
    }


def assert_same_coefficients(fit, case):
    expected = pd.DataFrame(case["coefficients"], columns=case["names"])[r_names(fit.params.index)]
    np.testing.assert_allclose(fit.coefficients, expected, rtol=1e-6)


@pytest.mark.parametrize("case", CASES, ids=label)
def test_the_elastic_net_is_glmnets_at_the_same_penalty(case):
    credit = ck.load("credit")
    given = {"l1_ratio": case["alpha"], **options(case, credit)}
    fit = ck.lasso(case["formula"], credit, penalties=case["penalties"], **given)
    assert_same_coefficients(fit, case)
    np.testing.assert_allclose(fit.path["cv"], case["error"], rtol=1e-5)
    np.testing.assert_allclose(fit.path["cv_se"], case["se"], rtol=1e-4)
    if case["alpha"] > 0:  # else no penalty empties the model, and the grid's top is a guess
        default = ck.lasso(case["formula"], credit, 1e-3, **given).path["penalty"]
        assert default[0] == pytest.approx(case["first_default_penalty"], rel=1e-6)


@pytest.mark.parametrize("case", [case for case in CASES if case["alpha"] == 0], ids=label)
def test_ridge_is_glmnets_once_a_numeric_responses_spread_is_allowed_for(case):
    credit = ck.load("credit")
    given, penalties = options(case, credit), np.array(case["penalties"])
    if case["family"] == "gaussian":
        penalties = penalties / np.sqrt(
            np.cov(credit["Balance"], aweights=given["weights"], ddof=0)
        )
    assert_same_coefficients(ck.ridge(case["formula"], credit, penalties=penalties, **given), case)
