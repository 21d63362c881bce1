"""The simulation designs of Engelmann, section 3."""

from __future__ import annotations

import numpy as np
import pandas as pd

from coursekit._core.arguments import SEED_OR_GENERATOR, accepts, one_of, whole
from coursekit._core.messages import check_count
from coursekit._design.limits import refuse_oversize

_SHIFTS = {
    3: {"strong": 1.0, "weak": 0.5},
    4: {"strong": 0.3, "weak": 0.15},
    5: {"weak": 0.15},
    6: {},
}


@accepts(table=one_of(*_SHIFTS), n=whole(2), p=whole(1), seed=SEED_OR_GENERATOR)
def csslr_design(
    table: int = 3, n: int = 1000, p: int = 20, *, seed: int | np.random.Generator = 0
) -> pd.DataFrame:
    """Simulate the data behind one of the CSSLR paper's tables.

    Half of the rows are events. Each column is normal with variance 1, and has mean μ among the
    non-events and -μ among the events.

    Parameters
    ----------
    table
        3 has three strong columns (μ = 1) and three weak (0.5); 4 has 0.3 and 0.15; 5 has three
        weak ones alone (0.15); and 6 has none. The other columns are noise.
    n, p
        The rows, and the columns in all.

    Examples
    --------
    >>> list(ck.simulate.csslr_design(5, p=5))
    ['weak1', 'weak2', 'weak3', 'noise01', 'noise02', 'y']
    """
    shifts = {f"{kind}{i}": shift for kind, shift in _SHIFTS[table].items() for i in (1, 2, 3)}
    check_count(f"For table {table}, p", p, len(shifts))
    refuse_oversize(n, p)
    shifts |= {f"noise{i + 1:02d}": 0.0 for i in range(p - len(shifts))}
    y = np.arange(n) * 2 // n
    X = np.random.default_rng(seed).standard_normal((n, p)) + np.outer(
        1 - 2 * y, list(shifts.values())
    )
    return pd.DataFrame(X, columns=list(shifts)).assign(y=y)
