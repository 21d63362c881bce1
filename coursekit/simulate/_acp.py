"""The simulation designs of Baek, Karaman and Ahn, section 6."""

from __future__ import annotations

import numpy as np
import pandas as pd

from coursekit._core.arguments import SEED_OR_GENERATOR, accepts, one_of

# For x2 to x5: a tuple is laid out in equal blocks, and a set is drawn from at random.
_DESIGNS: dict[str, tuple[int, list[tuple[int, ...] | set[int]]]] = {
    "D1": (144, [(-1, 1), (0, 1, 2), {-2, -1, 1, 2}, {-1, 1}]),
    "D2": (144, [(0, 1, 2), (-1, 1) * 3, (0, 1, 1, 2, 2, 0), {-1, 1}]),
    "D3": (288, [(-1, 1), (0, 1, 1, 2), {0, 1, 2}, {-1, 1}]),
    "D4": (144, [(-1, 1), (-1, 1) * 2, (0, 1, 2), {0, 1, 2}]),
}
# The variances of equal blocks of rows.
_VARIANCES: dict[str, tuple[float, ...]] = {
    "M1": (1,),
    "M2": (4,),
    "M3": (1, 4),
    "M4": (1, 16),
    "M5": (1, 36),
    "M6": (1, 4, 16),
    "M7": (1, 9, 81),
    "M8": (1, 16, 256),
    "M9": (1, 27, 9, 81),
    "M10": (1, 64, 9, 81),
    "M11": (1, 4, 1, 4),
    "M12": (1, 16, 1, 16),
    "M13": (1, 64, 1, 64),
    "M14": (3,),
    "M15": (1, 36),
    "M16": (1, 9, 81),
    "M17": (1, 36, 9, 81),
    "M18": (1, 36, 1, 36),
    "M19": (8,),
    "M20": (1, 64),
    "M21": (1, 100),
    "M22": (1, 4, 16, 64),
    "M23": (0.04 * 20 / 18, 75),
}
# The degrees of freedom of the blocks that follow Student's t. M19 is Laplace; the rest normal.
_TAILS = {
    "M14": (3,),
    "M15": (20, 3),
    "M16": (20, 8, 3),
    "M17": (20, 14, 8, 3),
    "M18": (20, 3, 20, 3),
    "M23": (20, 3),
}


@accepts(
    design=one_of(*_DESIGNS, "quantitative"), errors=one_of(*_VARIANCES), seed=SEED_OR_GENERATOR
)
def acp_design(
    design: str = "D1", errors: str = "M5", *, seed: int | np.random.Generator = 0
) -> pd.DataFrame:
    """Simulate one table from the ACp paper.

    Parameters
    ----------
    design
        ``"D1"`` to ``"D4"``: 144 rows (288 for D3) of few-valued columns, with
        y = 1 + x2 + x4 + x5 + noise. Or ``"quantitative"``: 100 rows of uniform columns, with
        y = 4 + 4 x3 + 4 x4 + 4 x5 + noise. Its rows are sorted by x2, so that the noise follows a
        predictor; the paper does not say so, but its Table 6 needs it.
    errors
        ``"M1"`` to ``"M23"``. The rows fall into equal blocks, whose variances are in
        ``.attrs["variances"]``. M1, M2, M14 and M19 are even. M14 to M19 and M23 have heavy tails.

    Returns
    -------
    DataFrame
        ``x2`` to ``x5`` and ``y``. The true terms are in ``.attrs["terms"]``.

    Examples
    --------
    >>> ck.simulate.acp_design("D4", "M13").attrs
    {'terms': ['x2', 'x4', 'x5'], 'variances': [1, 64, 1, 64]}
    """
    X, y, slopes = draw(design, errors, np.random.default_rng(seed))
    table = pd.DataFrame(np.column_stack([X, y]), columns=["x2", "x3", "x4", "x5", "y"])
    table.attrs = {
        "terms": list(table.columns[:4][slopes != 0]),
        "variances": list(_VARIANCES[errors]),
    }
    return table


def row_variances(errors: str, n: int) -> np.ndarray:
    return _in_blocks(_VARIANCES[errors], n)


def draw(
    design: str, errors: str, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The columns, the response and the true slopes."""
    if design == "quantitative":
        n, intercept, slopes = 100, 4, np.array([0.0, 4, 4, 4])
        X = rng.random((n, 4))
        X = X[np.argsort(X[:, 0])]
    else:
        (n, layouts), intercept, slopes = _DESIGNS[design], 1, np.array([1.0, 0, 1, 1])
        X = np.column_stack(
            [rng.choice(sorted(c), n) if isinstance(c, set) else _in_blocks(c, n) for c in layouts]
        )
    if errors in _TAILS:
        df = _in_blocks(_TAILS[errors], n)
        noise = rng.standard_t(df) * np.sqrt((df - 2) / df)
    else:
        noise = rng.laplace(scale=0.5**0.5, size=n) if errors == "M19" else rng.standard_normal(n)
    return X, intercept + X @ slopes + np.sqrt(row_variances(errors, n)) * noise, slopes


def _in_blocks(values: tuple[float, ...], n: int) -> np.ndarray:
    return np.array(values, dtype=float)[np.arange(n) * len(values) // n]
