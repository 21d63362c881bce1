import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, check_estimator

import coursekit as ck
from coursekit import estimators
from tests.support import binary_table


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", estimators.__all__)
def test_scikit_learns_own_checks(name):
    results = check_estimator(getattr(estimators, name)())
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")
@pytest.mark.parametrize("name", estimators.__all__)
def test_wrong_column_names_are_reported_before_the_gaps_that_they_make(name):
    check_dataframe_column_names_consistency(name, getattr(estimators, name)())


def test_a_table_with_factors_gives_the_functions_answer():
    cards = ck.load("default").rename(columns={"income": "y"})
    X = cards.drop(columns="default")
    model, expected = (
        estimators.CsslrClassifier().fit(X, cards["default"]),
        ck.csslr("default ~ .", cards),
    )
    assert model.selected_ == expected.selected and set(model.predict(X)) == {"No", "Yes"}
    np.testing.assert_allclose(model.predict_proba(X)[:, 1], expected.predict(cards))
    with pytest.raises(ValueError, match="NaN"):
        model.predict(X.assign(balance=np.nan))


def test_a_grid_search_over_a_pipeline_finds_the_true_size():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(150, 8))
    y = X[:, [1, 4]] @ [3, -2] + rng.normal(size=150)
    pipeline = make_pipeline(StandardScaler(), estimators.BestSubsetRegressor())
    search = GridSearchCV(pipeline, {"bestsubsetregressor__max_size": [1, 2]}).fit(X, y)
    assert search.best_estimator_[-1].selected_ == ["x1", "x4"]


@pytest.mark.parametrize("name", estimators.__all__)
def test_fills_serve_every_row_of_a_table_or_an_array(name):
    X = binary_table(0, 200, 3, [2, 1]).assign(g=["a", "b", None, "b"] * 50)
    y = X.pop("y")
    X.loc[::5, "x1"] = np.nan
    for rows in (X, X.drop(columns="g").to_numpy()):
        model = getattr(estimators, name)(missing="fill").fit(rows, y)
        assert "x0" in model.selected_ and np.isfinite(model.predict(rows)).all()
    with pytest.raises(ValueError, match='missing="fill"'):
        getattr(estimators, name)(missing="drop").fit(X, y)


def test_weights_reach_the_function_or_are_refused():
    credit = ck.load("credit")
    X, y, w = credit.drop(columns="Balance"), credit["Balance"], 1 / credit["Limit"]
    model = estimators.BestSubsetRegressor().fit(X, y, weights=w)
    assert model.result_.params.equals(ck.best_subset("Balance ~ .", credit, weights=w).params)
    with pytest.raises(ValueError, match="AcpRegressor takes no weights"):
        estimators.AcpRegressor().fit(X, y, weights=w)
