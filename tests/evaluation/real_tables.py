"""The lecture's homework tables and Ames, and the scikit-learn pipeline that we must match."""

import warnings

import numpy as np
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LassoCV, LogisticRegressionCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import coursekit as ck
from tests.support import external

# The response, and the columns that are ids or give the response away.
TABLES = {
    "ames": ("SalePrice", ["Order", "PID"]),
    "moneyball": ("TARGET_WINS", ["INDEX"]),
    "insurance": ("TARGET_FLAG", ["INDEX", "TARGET_AMT"]),
    "crime": ("target", []),
    "wine": ("TARGET", ["INDEX"]),
}


def split(name, seed=0):
    """The formula, two thirds of the rows to fit on, and the third that is held out."""
    response, left_out = TABLES[name]
    with warnings.catch_warnings(action="ignore", category=ck.CoursekitWarning):
        table = ck.read_table(external(f"real/{name}.csv"))
    held = np.random.default_rng(seed).permutation(len(table)) % 3 == 0
    return " - ".join([f"{response} ~ .", *left_out]), table[~held], table[held]


def our_predictions(formula, training, rows, all_levels=True):
    is_binary = training[formula.split()[0]].nunique() == 2
    with warnings.catch_warnings(action="ignore", category=ck.CoursekitWarning):
        family = "binomial" if is_binary else "gaussian"
        model = ck.lasso(formula, training, family=family, missing="fill", all_levels=all_levels)
        return model.predict(rows)


def their_predictions(name, training, rows):
    """Given the same help: means with indicators, a dummy for every level, and scaling."""
    response, left_out = TABLES[name]
    X, y = training.drop(columns=[response, *left_out]), training[response]
    numbers = make_column_selector(dtype_include="number")
    labels = make_column_selector(dtype_exclude="number")
    columns = make_column_transformer(
        (SimpleImputer(add_indicator=True), numbers),
        (OneHotEncoder(handle_unknown="ignore", sparse_output=False), labels),
    )
    with warnings.catch_warnings(action="ignore"):
        if y.nunique() > 2:
            return make_pipeline(columns, StandardScaler(), LassoCV()).fit(X, y).predict(rows)
        lasso = LogisticRegressionCV(
            Cs=np.geomspace(0.01, 1, 5), penalty="l1", solver="liblinear", scoring="neg_log_loss"
        )
        return make_pipeline(columns, StandardScaler(), lasso).fit(X, y).predict_proba(rows)[:, 1]


def held_out_errors(name, seed=0):
    """Mean squared errors: ours with all levels, theirs, and ours with a baseline level."""
    formula, training, held = split(name, seed)
    each = [
        our_predictions(formula, training, held),
        their_predictions(name, training, held),
        our_predictions(formula, training, held, all_levels=False),
    ]
    return [float(np.mean((held[TABLES[name][0]].to_numpy() - np.asarray(p)) ** 2)) for p in each]
