"""Compiling every kernel ahead of the first lesson."""

import numpy as np
import pandas as pd

import coursekit as ck
from coursekit._core.progress import larger_job


def warm() -> None:
    """Run each compiled method once, which fills numba's cache."""
    print("Preparing the compiled methods (slow only the first time) ...", flush=True)
    with larger_job():
        credit = ck.load("credit")
        ck.best_subset("Balance ~ .", credit)
        noise = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 36))).add_prefix("x")
        ck.best_subset("x0 ~ .", noise.iloc[:, :20])
        ck.best_subset("x0 ~ .", noise, max_size=2)
        ck.stepwise("Balance ~ .", credit)
        ck.lasso("Balance ~ .", credit, 1.0)
        ck.lasso("Student ~ Income + Age", credit, 0.01, "binomial")
        ck.acp("Balance ~ Income + Student", credit)
        ck.max_score("y ~ .", ck.simulate.max_score_design("ii"), alpha=1)
        ck.csslr("y ~ .", ck.simulate.csslr_design(5, p=4))
        ck.logit("Student ~ Income + Age", credit)
