"""The classes of what the functions return, for annotations and ``isinstance``.

The functions make them; their constructors are private.

>>> isinstance(ck.ols("sbp ~ age", ck.load("blood_pressure")), ck.results.LeastSquaresFit)
True
"""

from coursekit._evaluation.after_selection import AfterSelection
from coursekit._evaluation.bootstrap import Bootstrap
from coursekit._evaluation.compare import Comparison
from coursekit._evaluation.stability import Stability
from coursekit._fits.anova import ModelTest
from coursekit._fits.judge import Judgement
from coursekit._fits.linear_result import LeastSquaresFit
from coursekit._fits.logistic.multinomial import MultinomialFit
from coursekit._fits.logistic.result import BinaryFit, LogitFit
from coursekit._fits.variance import VarianceTest
from coursekit._report.table import SideBySide
from coursekit._selection.acp.result import AcpSelection
from coursekit._selection.adaptive.result import AdaptiveSelection
from coursekit._selection.csslr.explanation import Explanation
from coursekit._selection.csslr.result import CsslrSelection
from coursekit._selection.max_score.result import MaxScoreSelection
from coursekit._selection.result import Selection
from coursekit._selection.shrinkage.result import ComponentSelection, ShrinkageSelection
from coursekit._selection.subsets.result import SubsetSelection

__all__ = [
    "AcpSelection",
    "AdaptiveSelection",
    "AfterSelection",
    "BinaryFit",
    "Bootstrap",
    "Comparison",
    "ComponentSelection",
    "CsslrSelection",
    "Explanation",
    "Judgement",
    "LeastSquaresFit",
    "LogitFit",
    "MaxScoreSelection",
    "ModelTest",
    "MultinomialFit",
    "Selection",
    "ShrinkageSelection",
    "SideBySide",
    "Stability",
    "SubsetSelection",
    "VarianceTest",
]
