"""Every subset of a small problem, fitted without coursekit."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import expit


def block(table, term):
    """All that a term spans: a column for every level, or for every cell of an interaction."""
    columns = np.ones((len(table), 1))
    for name in term.split(":"):
        own = pd.get_dummies(table[[name]], dtype=float).to_numpy(float)
        columns = (columns[:, :, None] * own[:, None, :]).reshape(len(table), -1)
    return columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)


def parts(term, terms):
    return {other for other in terms if set(other.split(":")) < set(term.split(":"))}


def span(blocks):
    U, singular, _ = np.linalg.svd(np.column_stack(blocks), full_matrices=False)
    return U[:, singular > 1e-10 * singular[0]]


def deviance(Q, y, weights):
    """Plain Newton steps, which take a pure level's rows to their limit."""
    eta = np.zeros(len(y))
    for _ in range(40):
        chance = expit(eta)
        root = np.sqrt(weights * np.maximum(chance * (1 - chance), 1e-12))
        step = Q @ np.linalg.lstsq(Q * root[:, None], weights * (y - chance) / root)[0]
        eta += step
        if np.abs(step).max() < 1e-6:
            break
    return 2 * weights @ np.logaddexp(0, -(2 * y - 1) * eta)


def every_model(table, terms, family="gaussian", weights=None, max_terms=99, hierarchy=False):
    y, n = table["y"].to_numpy(float), len(table)
    weights = np.ones(n) if weights is None else np.asarray(weights)
    root, blocks = np.sqrt(weights), {term: block(table, term) for term in terms}
    rows = []
    for subset in (
        s for k in range(min(len(terms), max_terms) + 1) for s in combinations(terms, k)
    ):
        if hierarchy and not all(parts(term, terms) <= set(subset) for term in subset):
            continue
        Q = span([root[:, None] * b for b in (np.ones((n, 1)), *map(blocks.get, subset))])
        if family == "gaussian":
            loss = np.sum((root * y - Q @ (Q.T @ (root * y))) ** 2)
        else:
            loss = deviance(Q / root[:, None], y, weights)
        rows.append((frozenset(subset), Q.shape[1] - 1, loss))
    return pd.DataFrame(rows, columns=["terms", "size", "loss"])


def aliased_table(seed, n=70):
    """Totals, copies, nested factors, factors that share a level, and interactions."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(n, 3)), columns=["a", "b", "c"])
    table["total"] = table["a"] + 3 * table["b"]
    table["rest"] = (table["total"] - table["c"] + 50) * 10.0 ** rng.integers(-6, 7)
    none = rng.permutation(n) < n // 4
    for name in "fg":
        table[name] = np.where(none, "none", np.array(["yes", "no"])[rng.permutation(n) % 2])
    table["none"] = none * 1.0
    table["fine"] = table["f"] + (rng.permutation(n) % 2).astype(str)
    terms = list(rng.permutation(list(table))[:6])
    terms += [f"{terms[i]}:{terms[i + 1]}" for i in range(seed % 3)]
    signal = sum(
        (columns := block(table, term)) @ rng.normal(size=columns.shape[1]) for term in terms[::2]
    )
    return table.assign(y=signal / signal.std() + rng.normal(size=n)), terms


def formula(terms):
    return "y ~ " + " + ".join(["1", *terms])
