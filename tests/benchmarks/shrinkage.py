"""The lasso with 10 folds, and logistic stepwise: five slopes of 0.5, correlation 0.35^|i - j|."""

import warnings
from functools import partial

import numpy as np

import coursekit as ck
from tests.benchmarks.timing import has_r, in_r, seconds, versus
from tests.support import binary_table, correlated_table

SLOPES = [0.5] * 5


def glmnet():
    for n, p in [(1000, 20), (100, 200)]:
        table, label = binary_table(0, n, p, SLOPES), f"logistic lasso, n = {n:,}, p = {p}"
        call = partial(ck.lasso, "y ~ .", table, family="binomial", folds=np.arange(n) % 10)
        ours = seconds(call, 15)
        if not has_r("glmnet"):
            yield f"{label}: {ours:.3g} s; R's glmnet is not installed"
            continue
        peer = (
            f'cv.glmnet(as.matrix(d[1:{p}]), d$y, family = "binomial", foldid = 0:{n - 1} %% 10 '
            "+ 1)"
        )
        theirs, (least,) = in_r("glmnet", table, peer, "min(result$cvm)", 15)
        np.testing.assert_allclose(call().path["cv"].min(), least, rtol=2e-3)
        yield versus(label, ours, "cv.glmnet", theirs)


def lassocv():
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LassoCV

    warnings.simplefilter("ignore", ConvergenceWarning)
    for n, p in [(1000, 20), (100, 200), (20_000, 100), (500, 1000)]:
        table = correlated_table(0, n, p, SLOPES)
        X, y = table.drop(columns="y").to_numpy(), table["y"].to_numpy()
        peer = LassoCV(cv=10, eps=1e-4 if n > p else 1e-2)  # the same span of penalties
        ours, theirs = (
            seconds(partial(ck.lasso, "y ~ .", table), 3),
            seconds(partial(peer.fit, X, y), 3),
        )
        yield versus(f"Gaussian lasso, n = {n:,}, p = {p:,}", ours, "LassoCV", theirs)


def stepaic():
    table = binary_table(0, 1000, 20, SLOPES)
    scope = " + ".join(table.columns[:-1])
    for direction, start in [("forward", "1"), ("backward", "."), ("both", "1")]:
        call = partial(ck.stepwise, "y ~ .", table, direction, family="binomial", whole_path=False)
        ours, label = seconds(call, 15), f"{direction}, n = 1,000, p = 20"
        if not has_r("MASS"):
            yield f"{label}: {ours:.3g} s; R's MASS is not installed"
            continue
        peer = (
            f'stepAIC(glm(y ~ {start}, binomial, d), ~ {scope}, direction = "{direction}", trace '
            "= 0)"
        )
        theirs, (aic,) = in_r("MASS", table, peer, "AIC(result)", 3)
        np.testing.assert_allclose(call().fit.aic, aic, rtol=1e-8)
        yield versus(label, ours, "stepAIC", theirs)


BENCHMARKS = {"glmnet": glmnet, "lassocv": lassocv, "stepaic": stepaic}
