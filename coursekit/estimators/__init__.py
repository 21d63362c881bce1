"""The selectors as scikit-learn estimators.

Each takes the arguments of the function that it wraps. After `fit`, ``result_`` is that
function's result and ``selected_`` its chosen terms. An array's columns are named x0, x1, ...
An estimator cannot drop rows, so missing values are refused unless ``missing="fill"``.
"""

from coursekit.estimators._classifiers import (
    BestSubsetClassifier,
    CsslrClassifier,
    MaxScoreClassifier,
    StepwiseClassifier,
)
from coursekit.estimators._regressors import (
    AcpRegressor,
    AdaptiveStepwiseRegressor,
    BestSubsetRegressor,
    StepwiseRegressor,
)

__all__ = [
    "AcpRegressor",
    "AdaptiveStepwiseRegressor",
    "BestSubsetClassifier",
    "BestSubsetRegressor",
    "CsslrClassifier",
    "MaxScoreClassifier",
    "StepwiseClassifier",
    "StepwiseRegressor",
]
