"""From a file as students get it, to a model and a prediction for every row."""

import docx
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression

import coursekit as ck
from tests.evaluation.real_tables import TABLES, held_out_errors, split
from tests.support import external
from tests.widgets.form_user import User

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")]


@pytest.mark.parametrize("name", TABLES)
def test_the_filled_lasso_predicts_as_well_as_scikit_learns_pipeline(name):
    ours, theirs, _ = held_out_errors(name)
    assert ours < 1.05 * theirs


@pytest.mark.parametrize("name", TABLES)
def test_the_form_goes_from_the_file_to_a_prediction_for_every_row(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (response, left_out), (_, training, held) = TABLES[name], split(name)
    if name in ("moneyball", "insurance"):
        path, new = external(f"real/{name}.csv"), external(f"real/{name}_eval.csv")
    else:
        training.to_csv(path := tmp_path / "training.csv", index=False)
        held.to_csv(new := tmp_path / f"{name}_eval.csv", index=False)
    user = User(ck.widgets.own_data(missing="fill"))
    user.set("Or a path", str(path))
    user.set("Response", response)
    user.set("Predictors", [c for c in user.control("Predictors").value if c not in left_out])
    user.compare()
    user.set("Or a path", str(new), step=1)
    as_written = {"dtype": str, "keep_default_na": False}
    saved = pd.read_csv(f"{name}_eval-predictions.csv", **as_written)
    assert saved.iloc[:, :-1].equals(pd.read_csv(new, **as_written).map(str.strip))
    assert np.isfinite(saved.iloc[:, -1].astype(float)).all()
    assert "honest = " in user.form.code and user.html.count("<img") == 2


OWN_MODELS = {
    "moneyball": {
        "hits": "TARGET_WINS ~ TEAM_BATTING_H",
        "batting": "TARGET_WINS ~ TEAM_BATTING_H + TEAM_BATTING_BB + TEAM_BASERUN_SB",
        "fielding": "TARGET_WINS ~ TEAM_BATTING_H + log(TEAM_FIELDING_E) + TEAM_FIELDING_DP",
    },
    "insurance": {
        "record": "TARGET_FLAG ~ MVR_PTS + CLM_FREQ + REVOKED",
        "person": "TARGET_FLAG ~ KIDSDRIV + INCOME + JOB + MSTATUS",
        "car": "TARGET_FLAG ~ CAR_USE * URBANICITY + CAR_TYPE + log(BLUEBOOK)",
    },
}


@pytest.mark.parametrize(
    ("name", "fit", "family"),
    [("moneyball", ck.ols, "gaussian"), ("insurance", ck.logit, "binomial")],
)
def test_a_short_script_goes_from_the_file_to_a_report_and_predictions(name, fit, family, tmp_path):
    (response, left_out), mine = TABLES[name], OWN_MODELS[name]
    paths = external(f"real/{name}.csv"), external(f"real/{name}_eval.csv")

    training, new = map(ck.read_table, paths)
    everything = " - ".join([f"{response} ~ .", *left_out])
    found = ck.compare(everything, training, {**mine, "search": "stepwise"}, missing="fill")
    models = {label: fit(formula, training, missing="fill") for label, formula in mine.items()}
    models["search"] = ck.stepwise(everything, training, family=family, missing="fill")
    ck.side_by_side(models).save(tmp_path / "models.docx")
    predictions = new[["INDEX"]].assign(predicted=models["search"].predict(new))
    predictions.to_csv(tmp_path / "predictions.csv", index=False)

    assert found.table.index[[0, -1]].tolist() == ["search", "mean"] and len(found.table) == 5
    heading = docx.Document(tmp_path / "models.docx").tables[0].rows[0].cells
    assert [cell.text for cell in heading[1:]] == [*mine, "search"]
    saved = pd.read_csv(tmp_path / "predictions.csv")
    assert saved["INDEX"].equals(pd.read_csv(paths[1])["INDEX"])
    expected = scikit_learns_refit(models["search"].selected, response, training, new)
    assert saved["predicted"].tolist() == pytest.approx(expected, rel=1e-6)


def scikit_learns_refit(terms, response, training, new):
    both = pd.concat([training[terms], new[terms]], ignore_index=True)
    numbers, known = both.select_dtypes("number"), training[terms].select_dtypes("number")
    labels = both.drop(columns=numbers.columns).fillna("missing")
    parts = [((numbers - known.mean()) / known.std()).fillna(0)]
    parts.append(numbers.isna().loc[:, known.isna().any()])
    parts += [pd.get_dummies(values, drop_first=True) for _, values in labels.items()]
    X, rows = np.split(np.column_stack(parts).astype(float), [len(training)])
    if training[response].nunique() > 2:
        return LinearRegression().fit(X, training[response]).predict(rows)
    model = LogisticRegression(C=1e15, solver="newton-cholesky", tol=1e-12)
    return model.fit(X, training[response]).predict_proba(rows)[:, 1]


@pytest.mark.parametrize("name", TABLES)
def test_a_plain_fit_uses_every_line_of_the_file_and_predicts_every_row(name):
    path, (response, _), (formula, *_) = external(f"real/{name}.csv"), TABLES[name], split(name)
    table = ck.read_table(path)
    method = ck.logit if table[response].nunique() == 2 else ck.ols
    fit = method(formula, table, missing="fill")
    assert fit.nobs == len(path.read_bytes().splitlines()) - 1
    new = external(f"real/{name}_eval.csv") if name in ("moneyball", "insurance") else path
    predictions = fit.predict(ck.read_table(new))
    assert np.isfinite(predictions).sum() == len(new.read_bytes().splitlines()) - 1
