"""The simulation designs of Chen and Lee, section 5."""

from __future__ import annotations

import numpy as np
import pandas as pd

from coursekit._core.arguments import NONE, SEED_OR_GENERATOR, accepts, one_of, whole
from coursekit._design.limits import refuse_oversize

_CORRELATION = 0.25


@accepts(design=one_of("i", "ii"), n=whole(1) | NONE, p=whole(1), seed=SEED_OR_GENERATOR)
def max_score_design(
    design: str = "i", n: int | None = None, p: int = 10, *, seed: int | np.random.Generator = 0
) -> pd.DataFrame:
    """Simulate y = 1 where v1 + θ v2 ≥ σ ξ, with ξ standard normal.

    The columns are standard normal, with correlation 0.25^|i - j|.

    Parameters
    ----------
    design
        ``"i"`` has θ = -0.35 and σ = 0.25. ``"ii"`` has θ = -1.5 and uneven noise:
        σ = 0.25 (1 + s²)², where s = v1 + v2.
    n, p
        The rows (by default 100 for "i" and 50 for "ii"), and the auxiliary columns after v1.

    Returns
    -------
    DataFrame
        ``v1`` to ``v{p + 1}``, and ``y``. θ is in ``.attrs["theta"]``.

    Examples
    --------
    >>> ck.simulate.max_score_design("ii", p=60).shape
    (50, 62)
    """
    theta, usual_rows = (-0.35, 100) if design == "i" else (-1.5, 50)
    n = usual_rows if n is None else n
    refuse_oversize(n, p)
    rng = np.random.default_rng(seed)
    noise, V = rng.standard_normal(n), rng.standard_normal((p + 1, n))
    for j in range(1, p + 1):
        V[j] = _CORRELATION * V[j - 1] + np.sqrt(1 - _CORRELATION**2) * V[j]
    spread = 0.25 if design == "i" else 0.25 * (1 + (V[0] + V[1]) ** 2) ** 2
    y = (V[0] + theta * V[1] >= spread * noise).astype(int)
    table = pd.concat(
        [pd.DataFrame(V.T, columns=[f"v{j + 1}" for j in range(p + 1)]), pd.Series(y, name="y")],
        axis=1,
    )
    table.attrs["theta"] = theta
    return table
