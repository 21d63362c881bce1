"""Foster and Stine's section 5, on simulated accounts, with two later rivals."""

import warnings
from collections import deque
from functools import partial
from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.ensemble import HistGradientBoostingClassifier

import coursekit as ck
from coursekit.simulate._accounts import chance_of_bankruptcy
from tests.replication.report import beside, markdown

RUNS = 3
ROWS, ONE_IN, RATE = 15_272, 40, 0.0008
FULL = {"columns": 255, "population": 2_334_172, "most_steps": 60}
SMALL = {"columns": 14, "population": 400_000, "most_steps": 8}
EVENTS = 1_786  # in the paper's validation sample; sums of squares are scaled to it
BINS = [0, 0.005, 0.02, 0.05, 0.1, 1]

# The terms and the validation sum of squares that the paper reports.
PUBLISHED = {
    "Predict zero": (None, 1786),
    "The true chances": (None, None),
    "Adaptive threshold, guarded": (39, 1652),
    "One greedy step more": (40, 1748),
    "Hard threshold, guarded": (12, 1664),
    "Base columns alone": (37, 1741),
    "Base columns, then products": (58, 1654),
    "Logit on the base columns": (23, 1685),
    "Adaptive threshold, the paper's rule": (39, 1652),
    "Hard threshold, the paper's rule": (12, 1664),
    "Logistic lasso": (None, None),
    "Logistic lasso with products": (None, None),
    "Gradient boosting": (None, None),
}
CALIBRATED = [
    "Adaptive threshold, guarded",
    "Adaptive threshold, the paper's rule",
    "Logistic lasso with products",
    "Gradient boosting",
]


def samples(rng, columns, population):
    """A case-control sample to fit on, and a weighted sample of a large validation population.

    The latter has every bankruptcy, and other accounts in proportion to their risk, since those
    decide the sums of squares. One draw gives both samples their noise columns.
    """
    accounts = ck.simulate.accounts(population, 7, one_in=1, rate=RATE, seed=rng)
    share = np.clip(25 * chance_of_bankruptcy(accounts, RATE), 0.01, 1)
    share[accounts["bankrupt"] == 1] = 1
    held = accounts.assign(weight=1 / share)[rng.random(population) < share]
    drawn = ck.simulate.accounts(ROWS + len(held), columns, one_in=ONE_IN, rate=RATE, seed=rng)
    noise = drawn[ROWS:].drop(columns=held.columns).set_axis(held.index)
    return drawn[:ROWS], held.join(noise)[drawn.columns]


def base_columns(table, training):
    """Filled and marked as in the search, for the methods that take no gaps."""
    means = training.drop(columns=["bankrupt", "weight"]).mean()
    gappy = training.columns[training.isna().any()]
    marks = table[gappy].isna().astype(float).add_suffix("[missing]")
    return table[means.index].fillna(means).join(marks)


def searches(training, held, most_steps):
    """Each search's terms, and its predictions."""
    search = partial(ck.adaptive_stepwise, "bankrupt ~ .", training, "weight")
    adaptive = search(landing="greedy", landing_steps=1)
    parts = sorted({p for term in adaptive.selected for p in term.removesuffix("^2").split(":")})
    paper = partial(search, se="conservative", max_steps=most_steps)
    results = {
        "Adaptive threshold, guarded": adaptive,
        "One greedy step more": search(keep=adaptive.path["term"][1:].tolist(), threshold=99),
        "Hard threshold, guarded": search(threshold="ric"),
        "Base columns alone": search(keep=parts, interactions=False, threshold=99),
        "Base columns, then products": search(keep=parts),
        "Adaptive threshold, the paper's rule": paper(),
        "Hard threshold, the paper's rule": paper(threshold="ric"),
    }
    return {name: (found.selected, found.predict(held)) for name, found in results.items()}, parts


def trimmed_logit(X, y, weights):
    """Drop the least significant column until every p-value is under 0.2, as the paper did."""
    while True:
        fit = ck.logit("bankrupt ~ .", X.assign(bankrupt=y), weights=weights, cov="HC0")
        if fit.pvalues[1:].max() < 0.2:
            return fit
        X = X.drop(columns=X.columns[fit.pvalues[1:].argmax()])


def lasso(X, y, weights):
    """By five-fold cross-validation, on a grid that goes on until the error has turned up."""
    search = partial(ck.lasso, "bankrupt ~ .", X.assign(bankrupt=y), family="binomial")
    share = weights / weights.sum()
    centred = X - share @ X
    top = ((share * y) @ centred / np.sqrt(share @ centred**2)).abs().max()  # empties the model
    for lowest in (0.03, 0.003, 0.0003):
        grid = top * np.geomspace(1, lowest, round(-5 * np.log(lowest)))
        found = search(penalties=grid, folds=5, weights=weights)
        if found.penalty > grid[-1] * 1.01:
            break
    return found


def with_products(X, names):
    pairs = combinations_with_replacement(names, 2)
    products = pd.DataFrame({f"{a}:{b}": X[a] * X[b] for a, b in pairs})
    return X.join(products)


def binned(table, training):
    """The binning that boosting would do, which takes scikit-learn minutes when given weights."""
    codes = {}
    for name, seen in training.items():
        edges = np.unique(np.nanquantile(seen, np.linspace(0, 1, 250)))
        codes[name] = np.searchsorted(edges, table[name])
    return pd.DataFrame(codes, table.index, dtype=np.float32).mask(table.isna())


def boosting(X, y, weights, new, rng):
    """Choose the depth, the trees and the handling of the weights on a fifth of the rows."""
    X, new = binned(X, X), binned(new, X)
    seed, is_held = rng.integers(2**31), rng.random(len(y)) < 0.2

    def stages(depth, is_weighted, trees, rows, on):
        model = HistGradientBoostingClassifier(
            max_depth=depth, max_iter=trees, l2_regularization=20.0, early_stopping=False,
            random_state=seed,
        ).fit(X[rows], y[rows], weights[rows] if is_weighted else None)  # fmt: skip
        # Without the weights, case-control sampling has multiplied the odds.
        shift = 0 if is_weighted else np.log(ONE_IN)
        return (expit(odds.ravel() - shift) for odds in model.staged_decision_function(on))

    errors = {
        (*setting, trees): weights[is_held] @ (y[is_held] - chances) ** 2
        for setting in product((4, 6), (False, True))
        for trees, chances in enumerate(stages(*setting, 100, ~is_held, X[is_held]), 1)
    }
    return deque(stages(*min(errors, key=errors.get), slice(None), new), maxlen=1).pop()


def rivals(training, held, parts, rng):
    y, weights = training["bankrupt"], training["weight"]
    X, new = base_columns(training, training), base_columns(held, training)
    trimmed, plain = trimmed_logit(X[parts], y, weights), lasso(X, y, weights)
    # All the products would fill 8 GB, so the lasso is offered those of its 20 strongest columns.
    strength = (plain.params[1:].rename(lambda name: name.strip("`")) * X.std()).abs()
    leading = [name for name in X if name in strength[strength > 0].nlargest(20)]
    richer = lasso(with_products(X, leading), y, weights)
    raw = training.columns.drop(["bankrupt", "weight"])
    return {
        "Logit on the base columns": (list(trimmed.params.index[1:]), trimmed.predict(new)),
        "Logistic lasso": (plain.selected, plain.predict(new)),
        "Logistic lasso with products": (
            richer.selected,
            richer.predict(with_products(new, leading)),
        ),
        "Gradient boosting": (None, boosting(training[raw], y, weights, held[raw], rng)),
    }


def share_found(y, weights, chances, share_called):
    """The share of the bankruptcies among the riskiest accounts. A tie is shared out evenly."""
    ranks = np.unique(-chances, return_inverse=True)[1]
    called, found = (np.append(0, np.bincount(ranks, v).cumsum()) for v in (weights, weights * y))
    return np.interp(share_called * called[-1], called, found) / found[-1]


def experiment(size, rng):
    training, held = samples(rng, size["columns"], size["population"])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The search was cut off|.*duplicates")
        results, parts = searches(training, held, size["most_steps"])
        results |= rivals(training, held, parts, rng)
    results["Predict zero"] = (None, np.zeros(len(held)))
    results["The true chances"] = (None, chance_of_bankruptcy(held, RATE))

    y, weights, figures = held["bankrupt"].to_numpy(), held["weight"].to_numpy(), {}
    causes = {frozenset(term.split(":")) for term in ck.simulate.accounts(1, 7).attrs["terms"]}
    for name, (terms, chances) in results.items():
        chances = np.asarray(chances)
        chosen = {frozenset(term.strip("`").split(":")) for term in terms or ()}
        figures |= {
            f"{name}: terms": len(chosen) if terms else np.nan,
            f"{name}: true": len(chosen & causes) if terms else np.nan,
            f"{name}: squares": EVENTS * weights @ (y - chances) ** 2 / y.sum(),
            f"{name}: first 999": share_found(y, weights, chances, 999 / FULL["population"]),
            f"{name}: top 1%": share_found(y, weights, chances, 0.01),
        }
        bins = np.digitize(chances, BINS[1:-1])
        for what, values in {"accounts": 1, "expected": chances, "seen": y}.items():
            totals = np.bincount(bins, weights * values, len(BINS) - 1)
            figures |= {f"{name}: {what} {j}": total for j, total in enumerate(totals)}
    return figures


def tables(runs, jobs, size=FULL):
    ours = ck.replicate(partial(experiment, size), runs, 0, jobs)

    def cell(name, what, published=None, scale=1, digits=0):
        values = ours[f"{name}: {what}"]
        if values.isna().any():
            return ""
        # Other data made the published figure, so a difference from it is not tested.
        text = beside(values, None, 0, scale, digits)
        return text if published is None else f"{text} ({published:g})"

    rows = []
    for name, (terms, squares) in PUBLISHED.items():
        lift = (19.7, 60) if name.startswith("Adaptive") else (None, None)
        ours[f"{name}: excess"] = ours[f"{name}: squares"] - ours["The true chances: squares"]
        rows.append(
            [
                name,
                cell(name, "terms", terms),
                cell(name, "true", digits=1),
                cell(name, "squares", squares),
                cell(name, "excess", digits=1),
                cell(name, "first 999", lift[0], 100, 1),
                cell(name, "top 1%", lift[1], 100, 1),
            ]
        )
    header = ["Method", "terms", "true terms, of 5", "sum of squares", "over the truth's"]
    yield markdown("Validation error and lift", [*header, "first 999, %", "top 1%, %"], rows)

    def calibration(name, j):
        totals = (ours[f"{name}: {what} {j}"].sum() for what in ("accounts", "expected", "seen"))
        accounts, expected, seen = totals
        return f"{seen:,.0f} / {expected:,.0f}" if accounts else ""

    bins = range(len(BINS) - 1)
    rows = [[name, *(calibration(name, j) for j in bins)] for name in CALIBRATED]
    header = ["Predicted chance", *(f"{BINS[j]:g} to {BINS[j + 1]:g}" for j in bins)]
    yield markdown("Calibration: bankruptcies seen / predicted", header, rows)
