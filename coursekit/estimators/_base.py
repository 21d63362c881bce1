"""From scikit-learn's X and y to a formula and a table, and back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import Tags, check_consistent_length
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d, validate_data

from coursekit._evaluation.catalogue import takes


@dataclass(repr=False, eq=False, kw_only=True)
class Selector(BaseEstimator):
    """A subclass is a dataclass of the arguments of its function, `_select`."""

    missing: str = "drop"

    _select: ClassVar[Callable[..., Any]]
    _least_columns = 1

    def _coded(self, y: np.ndarray) -> np.ndarray:
        return y.astype(float)

    def fit(self, X: Any, y: Any, weights: Any = None) -> Self:
        """X is an array of numbers, or a DataFrame whose text columns become factors.

        `weights` go to the function, if it takes them. They are not named ``sample_weight``,
        which promises that a weight of 2 is the same as two rows.
        """
        options = self.get_params()
        if weights is not None:
            if not takes(type(self)._select, "weights"):
                raise ValueError(f"{type(self).__name__} takes no weights.")
            options["weights"] = np.asarray(weights)
        table = self._table(X, is_new=True)
        if y is None:
            raise ValueError("This estimator requires y to be passed, but the target y is None.")
        y = column_or_1d(check_array(y, ensure_2d=False, dtype=None, input_name="y"), warn=True)
        check_consistent_length(table, y)
        response = "y"
        while response in table:
            response += "_"
        table = table.assign(**{response: self._coded(y)})
        self.result_ = type(self)._select(f"{response} ~ .", table, **options)
        self.selected_ = self.result_.selected
        return self

    def _table(self, X: Any, is_new: bool) -> pd.DataFrame:
        allows_gaps = self.missing == "fill"
        is_table = isinstance(X, pd.DataFrame)
        has_gaps = is_table and not allows_gaps and X.isna().any(axis=None)
        if has_gaps or (is_table and X.select_dtypes(["number", "bool"]).shape != X.shape):
            # Wrong names are reported first, since reindexing by them is what makes the NaN.
            validate_data(self, X, reset=is_new, skip_check_array=True)
            if has_gaps:
                raise ValueError('X holds NaN. Set missing="fill", or drop those rows.')
        else:
            finite = "allow-nan" if allows_gaps else True
            sizes = {"ensure_min_samples": 2, "ensure_min_features": self._least_columns}
            X = validate_data(
                self, X, reset=is_new, ensure_all_finite=finite, **(sizes if is_new else {})
            )
        names = getattr(self, "feature_names_in_", [f"x{j}" for j in range(X.shape[1])])
        return pd.DataFrame(X).set_axis(list(names), axis="columns")

    def _predicted(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return self.result_.predict(self._table(X, is_new=False)).to_numpy(float, copy=True)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "fill"
        return tags


class Regressor(RegressorMixin, Selector):
    def predict(self, X: Any) -> np.ndarray:
        return self._predicted(X)


class Classifier(ClassifierMixin, Selector):
    def _coded(self, y: np.ndarray) -> np.ndarray:
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) > 2:
            raise ValueError("Only binary classification is supported. Merge y into two classes.")
        return codes

    def predict(self, X: Any) -> np.ndarray:
        is_event = self._predicted(X) > 0.5
        return self.classes_[is_event.astype(int)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


class ChanceClassifier(Classifier):
    def predict_proba(self, X: Any) -> np.ndarray:
        chance = self._predicted(X)
        return np.column_stack([1 - chance, chance])
