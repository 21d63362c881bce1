"""The table and the values that tests/reference/fits.R makes, and the fits that answer to them."""

import json
from functools import partial

import pandas as pd

import coursekit as ck
from tests.support import ROOT

R = json.loads((ROOT / "tests/reference/fits.json").read_text())
TABLE = pd.DataFrame(R["table"])
FITS = {
    "ols": partial(ck.ols, "y ~ x + z * g"),
    "wls": partial(ck.ols, "y ~ x + z * g", weights="w"),
    "fgls": partial(ck.fgls, "y ~ x + z * g"),
    "logit": partial(ck.logit, "event ~ x + z * g"),
    "weighted_logit": partial(ck.logit, "event ~ x + z * g", weights="w"),
}
COVARIANCES = {
    **{cov: {"cov": cov} for cov in ("classical", "HC0", "HC1", "HC2", "HC3")},
    "cluster": {"cov": "cluster", "groups": "firm"},
    "HAC": {"cov": "HAC", "lags": 3},
}
