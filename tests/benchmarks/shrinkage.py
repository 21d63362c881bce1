"""The lasso with 10 folds, and logistic stepwise: five slopes of 0.5, correlation 0.35^|i - j|."""

import os
import warnings
from functools import cache, partial
from unittest import mock

import numpy as np

import coursekit as ck
from tests.benchmarks.timing import has_r, in_r, seconds, versus
from tests.support import binary_table, correlated_table

SLOPES = [0.5] * 5
SHAPES = [(200, 2000), (5000, 100), (50_000, 50), (1000, 20), (100, 200), (500, 1000)]


@cache
def has_glmnet():
    return has_r("glmnet")


def against_cv_glmnet(label, method, family, n, p, in_r_too="", weighted=False):
    """Each side starts from a data frame, with the same folds and its own default grid."""
    table = (correlated_table if family == "gaussian" else binary_table)(0, n, p, SLOPES)
    weights = np.arange(n) % 3 + 1 if weighted else None
    call = partial(method, "y ~ .", table, family=family, folds=np.arange(n) % 10, weights=weights)
    repeats = 1 if n * p > 1e6 else 3 if n * p > 1e5 else 9
    label = f"{'Gaussian' if family == 'gaussian' else 'logistic'} {label}, n = {n:,}, p = {p:,}"
    least = call().path["cv"].min()
    ours = seconds(call, max(repeats, 3), warm=False)
    with mock.patch.dict(os.environ, OMP_NUM_THREADS="1"):
        on_one_core = seconds(call, max(repeats, 3), warm=False)
    if not has_glmnet():
        return f"{label}: {ours:.3g} s; R's glmnet is not installed"
    if weighted:
        in_r_too += f", weights = 0:{n - 1} %% 3 + 1"
    peer = (
        f'cv.glmnet(as.matrix(d[1:{p}]), d$y, family = "{family}", foldid = 0:{n - 1} %% 10 + 1'
        f"{in_r_too})"
    )
    theirs, (their_least,) = in_r("glmnet", table, peer, "min(result$cvm)", repeats)
    if method is ck.ridge:  # its grid reaches further than glmnet's
        assert least < their_least * (1 + 2e-3)
    else:
        np.testing.assert_allclose(least, their_least, rtol=2e-3)
    return f"{versus(label, ours, 'cv.glmnet', theirs)}; on one core {theirs / on_one_core:.1f}"


def glmnet():
    for n, p in SHAPES:
        for family in ("gaussian", "binomial"):
            yield against_cv_glmnet("lasso", ck.lasso, family, n, p)


def glmnet_options():
    for family, l1_ratio in [("gaussian", 0.5), ("binomial", 0.5), ("binomial", 0.1)]:
        label, net = f"elastic net {l1_ratio}", partial(ck.lasso, l1_ratio=l1_ratio)
        yield against_cv_glmnet(label, net, family, 200, 2000, f", alpha = {l1_ratio}")
    yield against_cv_glmnet("lasso, weighted", ck.lasso, "binomial", 5000, 100, weighted=True)
    yield against_cv_glmnet("ridge", ck.ridge, "binomial", 5000, 100, ", alpha = 0")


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


BENCHMARKS = {
    "glmnet": glmnet,
    "glmnet_options": glmnet_options,
    "lassocv": lassocv,
    "stepaic": stepaic,
}
