"""How often after_selection's intervals cover on clustered rows.

python -m tests.replication.clustered [RUNS] prints the table of docs/resampling.md.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import coursekit as ck


class Study(NamedTuple):
    clusters: int
    is_uneven: bool = False
    is_weighted: bool = False
    is_binary: bool = False
    slope: float = 0.0  # of the column a
    method: str = "stepwise"


class Coverage(NamedTuple):
    share: float
    error: float
    failed: int


STUDIES = {
    "80 clusters of 10 rows": Study(80),
    "20 clusters of 10 rows": Study(20),
    "40 clusters of uneven sizes": Study(40, is_uneven=True),
    "80 uneven clusters, weights, one real slope": Study(80, True, True, slope=0.5),
    "80 clusters, the lasso, one real slope": Study(80, slope=0.5, method="lasso"),
    "80 clusters, a binary response": Study(80, is_binary=True),
}


def schools(rng, study):
    """Six independent columns, and noise, each of which is mostly shared within a school."""
    count = study.clusters
    sizes = np.ceil(rng.lognormal(2, 0.8, count)).astype(int) if study.is_uneven else 10
    school = np.repeat(np.arange(count), sizes)
    values = rng.normal(size=(count, 7))[school] + 0.3 * rng.normal(size=(len(school), 7))
    table = pd.DataFrame(values, columns=["y", *"abcdef"]).assign(school=school)
    table["y"] += study.slope * table["a"]
    if study.is_binary:
        table["y"] = table["y"] + rng.logistic(size=len(table)) > 0
    return table.assign(w=rng.uniform(1, 5, len(table))) if study.is_weighted else table


def coverage(study, runs, groups):
    """The share of the chosen slopes' 95% intervals that hold the true slope."""

    def run(rng):
        try:
            honest = ck.after_selection(
                "y ~ a + b + c + d + e + f",
                schools(rng, study),
                study.method,
                groups=groups,
                weights="w" if study.is_weighted else None,
            )
        except ValueError:
            return {"covered": 0, "all": 0, "failed": 1}
        ends = honest.conf_int()[1:]
        truth = study.slope * (ends.index == "a")
        covered = (ends[0] < truth) & (truth < ends[1]) & np.isfinite(ends[0])
        return {"covered": covered.sum(), "all": len(ends), "failed": 0}

    counts = ck.replicate(run, runs)
    share = counts["covered"].sum() / counts["all"].sum()
    error = (counts["covered"] - share * counts["all"]).sem() / counts["all"].mean()
    return Coverage(share, error, counts["failed"].sum())


if __name__ == "__main__":
    warnings.simplefilter("ignore", ck.CoursekitWarning)
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    for name, study in STUDIES.items():
        found = [coverage(study, runs, groups) for groups in (None, "school")]
        cells = [f"{f.share:.1%} ± {f.error:.1%} ({f.failed} failed)" for f in found]
        print(" | ".join([name, *cells]), flush=True)
