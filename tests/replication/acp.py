"""Baek, Karaman and Ahn's Tables 1 to 6. Published figures are in percent."""

import zlib
from functools import partial
from itertools import product

import numpy as np

import coursekit as ck
from coursekit._design import triangle
from coursekit._selection.acp.partition import group_labels, grow, residuals_of, two_pass_variances
from coursekit._selection.acp.predictors import as_predictor
from coursekit.simulate._acp import draw, row_variances
from tests.replication.report import beside, markdown

RUNS = 10_000

# False splits (Table 1); then Cp and ACp right (Table 3).
EVEN = {
    ("D1", "M1"): (4.57, 84.05, 83.73),
    ("D1", "M2"): (4.43, 83.60, 83.35),
    ("D1", "M14"): (4.41, 83.85, 83.78),
    ("D2", "M1"): (4.85, 84.21, 84.11),
    ("D2", "M2"): (5.37, 84.34, 84.24),
    ("D2", "M14"): (4.63, 83.33, 83.28),
    ("D3", "M1"): (4.75, 84.52, 84.39),
    ("D3", "M2"): (4.48, 84.03, 83.99),
    ("D3", "M14"): (4.51, 83.82, 83.77),
    ("D4", "M1"): (4.86, 83.62, 83.43),
    ("D4", "M2"): (4.57, 68.84, 68.79),
    ("D4", "M14"): (4.57, 76.86, 76.69),
}
# One group and the right groups (Table 2); then Cp and ACp right (Table 4).
UNEVEN = {
    ("D1", "M3"): (0.97, 84.89, 83.58, 82.94),
    ("D1", "M4"): (0, 90.44, 79.79, 82.35),
    ("D1", "M5"): (0, 90.00, 60.86, 74.82),
    ("D1", "M15"): (0.58, 86.05, 64.02, 76.47),
    ("D2", "M6"): (0, 74.39, 78.97, 81.07),
    ("D2", "M7"): (0, 88.47, 20.02, 49.40),
    ("D2", "M8"): (0, 87.61, None, None),
    ("D2", "M16"): (0.09, 84.76, 27.50, 53.90),
    ("D3", "M9"): (0, 75.84, 64.85, 81.26),
    ("D3", "M10"): (0, 80.06, 49.68, 79.01),
    ("D3", "M17"): (0, 68.16, 63.32, 81.36),
    ("D4", "M11"): (0.93, 90.70, 77.99, 81.53),
    ("D4", "M12"): (0, 91.29, 33.65, 77.08),
    ("D4", "M13"): (0, 82.97, 1.37, 72.74),
    ("D4", "M18"): (0.54, 87.77, 12.06, 74.94),
}
# Split at all (in the text); then the full and the right model, by Cp and by ACp (Tables 5 and 6).
QUANTITATIVE = {
    ("quantitative", "M1"): (3.61, 15.47, 84.53, 15.77, 84.23),
    ("quantitative", "M14"): (10.51, 16.28, 83.35, 16.39, 83.50),
    ("quantitative", "M19"): (5.7, 16.03, 81.81, 16.37, 81.57),
    ("quantitative", "M5"): (None, 11.81, 58.92, 18.27, 81.73),
    ("quantitative", "M20"): (None, 6.55, 31.53, 17.80, 82.20),
    ("quantitative", "M21"): (None, 3.23, 16.81, 17.55, 82.45),
    ("quantitative", "M22"): (None, 2.17, 6.70, 19.73, 67.29),
    ("quantitative", "M23"): (None, 6.89, 35.04, 13.15, 85.12),
}
TABLES = [
    ("Tables 1 and 3: even noise", EVEN, ["any split", "Cp right", "ACp right"]),
    (
        "Tables 2 and 4: uneven noise",
        UNEVEN,
        ["one group", "right groups", "Cp right", "ACp right"],
    ),
    (
        "Tables 5 and 6: quantitative predictors",
        QUANTITATIVE,
        ["any split", "Cp full", "Cp right", "ACp full", "ACp right"],
    ),
]


SUBSETS = np.array([(True, *members) for members in product((False, True), repeat=4)])


def by_cp(X, y, weights=None):
    """All 16 subsets at once. A column that is left out becomes a row of the identity."""
    R = triangle(X, y, True, weights)
    sums = R.T @ R
    grams = np.where(SUBSETS[:, :, None] & SUBSETS[:, None, :], sums[:-1, :-1], np.eye(5))
    overlaps = (SUBSETS * sums[-1, :-1])[:, :, None]
    rss = sums[-1, -1] - np.sum(overlaps * np.linalg.solve(grams, overlaps), axis=(1, 2))
    return SUBSETS[np.argmin(rss / rss[-1] * (len(y) - 5) + 2 * SUBSETS.sum(axis=1)), 1:]


def choices(X, y):
    """The steps of `ck.acp` without its tables, which would take most of the time."""
    residuals = residuals_of(X, y)
    labels = group_labels(
        grow([as_predictor("", column) for column in X.T], residuals, 10, 0.05, False)
    )
    plain = by_cp(X, y)
    if labels.max() == 0:
        return labels, plain, plain
    return labels, plain, by_cp(X, y, 1 / two_pass_variances(X, y, residuals, labels)[1][labels])


def experiment(design, errors, rng):
    X, y, slopes = draw(design, errors, rng)
    labels, plain, adaptive = choices(X, y)
    truth = row_variances(errors, len(y))
    pairs = set(zip(labels.tolist(), truth.tolist(), strict=True))
    return {
        "any split": labels.max() > 0,
        "one group": labels.max() == 0,
        "right groups": len(pairs) == labels.max() + 1 == len(set(truth)),
        "Cp full": plain.all(),
        "Cp right": np.array_equal(plain, slopes != 0),
        "ACp full": adaptive.all(),
        "ACp right": np.array_equal(adaptive, slopes != 0),
    }


def simulate(design, errors, runs, jobs=None):
    seed = zlib.crc32(f"{design} {errors}".encode())  # so that the cells are independent
    return ck.replicate(partial(experiment, design, errors), runs, seed, jobs)


def tables(runs, jobs):
    for title, cells, columns in TABLES:
        rows = []
        for (design, errors), published in cells.items():
            ours = simulate(design, errors, runs, jobs)
            figures = (
                beside(ours[c], x, RUNS, 100, 1) for c, x in zip(columns, published, strict=True)
            )
            rows.append([errors if design == "quantitative" else f"{design}, {errors}", *figures])
        yield markdown(title, ["Design", *columns], rows)
