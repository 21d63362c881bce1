"""From a file as students get it, to a model and a prediction for every row."""

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from tests.evaluation.real_tables import TABLES, held_out_errors, split
from tests.support import external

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
    form = ck.widgets.own_data(missing="fill")
    form._path.value = str(path)
    form._response.value = response
    form._predictors.value = [column for column in form._predictors.value if column not in left_out]
    form._button.click()
    step = form._results.children[-1]
    step.picker.path.value = str(new)
    predictions = pd.read_csv(f"{name}_eval-predictions.csv")["prediction"]
    assert len(predictions) == len(ck.read_table(new)) and np.isfinite(predictions).all()
    assert "honest = " in form.code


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
