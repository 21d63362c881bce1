"""Compiling every kernel ahead of the first lesson."""

import coursekit as ck
from coursekit._progress import larger_job


def warm() -> None:
    """Run each compiled method once, which fills numba's cache."""
    print("Preparing the compiled methods (slow only the first time) ...", flush=True)
    with larger_job():
        ck.best_subset("Balance ~ .", ck.load("credit"))
