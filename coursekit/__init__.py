"""Regression and variable selection, for learning and for use: ``import coursekit as ck``."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from coursekit import simulate
from coursekit._acp.acp import acp
from coursekit._adaptive.sampling import case_control
from coursekit._adaptive.stepwise import adaptive_stepwise
from coursekit._adaptive.thresholds import threshold
from coursekit._compare.compare import compare
from coursekit._csslr.comparisons import delong, likelihood_ratio, redelmeier, spiegelhalter
from coursekit._csslr.csslr import csslr
from coursekit._datasets import load
from coursekit._judge import judge
from coursekit._least_squares.fit import fgls, ols
from coursekit._least_squares.inflation import vif
from coursekit._least_squares.variance_tests import breusch_pagan, white
from coursekit._logistic.fit import logit, multinomial_logit
from coursekit._max_score.max_score import max_score
from coursekit._messages import CoursekitWarning
from coursekit._reading.read import read_table
from coursekit._replicate import replicate
from coursekit._shrinkage.components import pcr, pls
from coursekit._shrinkage.lasso import lasso
from coursekit._shrinkage.ridge import ridge
from coursekit._subsets.best import best_subset
from coursekit._subsets.stepwise import stepwise

__version__ = "0.1.0"

__all__ = [
    "CoursekitWarning",
    "acp",
    "adaptive_stepwise",
    "best_subset",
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
    "ridge",
    "simulate",
    "spiegelhalter",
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
