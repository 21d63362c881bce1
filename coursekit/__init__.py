"""Regression and variable selection, for learning and for use: ``import coursekit as ck``."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from coursekit import results, simulate
from coursekit._core.messages import CoursekitWarning
from coursekit._evaluation.after_selection import after_selection
from coursekit._evaluation.bootstrap import bootstrap
from coursekit._evaluation.compare import compare
from coursekit._evaluation.replicate import replicate
from coursekit._evaluation.stability import stability
from coursekit._fits.anova import anova, likelihood_ratio
from coursekit._fits.diagnostics import vif
from coursekit._fits.judge import judge
from coursekit._fits.least_squares import fgls, ols
from coursekit._fits.logistic.method import logit
from coursekit._fits.logistic.multinomial import multinomial_logit
from coursekit._fits.variance import breusch_pagan, white
from coursekit._report.table import side_by_side
from coursekit._selection.acp.method import acp
from coursekit._selection.adaptive.method import adaptive_stepwise
from coursekit._selection.adaptive.sampling import case_control
from coursekit._selection.adaptive.thresholds import threshold
from coursekit._selection.csslr.comparisons import delong, redelmeier, spiegelhalter
from coursekit._selection.csslr.method import csslr
from coursekit._selection.max_score.method import max_score
from coursekit._selection.shrinkage.method import lasso, pcr, pls, ridge
from coursekit._selection.subsets.method import best_subset, stepwise
from coursekit._tables.datasets import load
from coursekit._tables.read import read_table

__version__ = "0.2.0"

__all__ = [
    "CoursekitWarning",
    "acp",
    "adaptive_stepwise",
    "after_selection",
    "anova",
    "best_subset",
    "bootstrap",
    "breusch_pagan",
    "case_control",
    "compare",
    "csslr",
    "delong",
    "fgls",
    "judge",
    "lasso",
    "likelihood_ratio",
    "load",
    "logit",
    "max_score",
    "multinomial_logit",
    "ols",
    "pcr",
    "pls",
    "read_table",
    "redelmeier",
    "replicate",
    "results",
    "ridge",
    "side_by_side",
    "simulate",
    "spiegelhalter",
    "stability",
    "stepwise",
    "threshold",
    "vif",
    "white",
]


def __getattr__(name: str) -> _ModuleType:
    # These load matplotlib, ipywidgets or scikit-learn, so they wait until they are asked for.
    if name in ("plots", "widgets", "exercises", "assignments", "estimators"):
        return _import_module(f"coursekit.{name}")
    raise AttributeError(f"module 'coursekit' has no attribute {name!r}")
