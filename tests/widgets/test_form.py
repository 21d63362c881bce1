import pandas as pd
import pytest

import coursekit as ck
from tests.support import correlated_table


@pytest.mark.slow
def test_the_form_gives_code_that_repeats_it_and_forgets_a_table_it_cannot_read(tmp_path):
    table = ck.load("default").head(1500).rename(columns={"default": "it's late"})
    table.rename_axis("id").to_csv(tmp_path / "t.csv")
    form = ck.widgets.own_data()
    form._path.value = str(tmp_path / "t.csv")
    form._response.value = "it's late"
    form._button.click()
    assert form.formula == "`it's late` ~ student + balance + income"
    exec(form.code, names := {})
    assert names["found"]._repr_html_() == form._results.children[0].value
    form._path.value = str(tmp_path / "missing.csv")
    assert "There is no file" in form._status.value
    form._button.click()
    assert not form._results.children and "did not work" in form._status.value


@pytest.mark.slow
def test_the_form_ends_with_honest_intervals_and_a_prediction_for_every_row(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = correlated_table(0, 90, 3, [2, 1])
    table.loc[::3, "x0"] = None
    table.to_csv("t.csv", index=False)
    table[:6].drop(columns="y").to_csv("new.csv", index=False)
    (tmp_path / "new-predictions.csv").write_text("my own work")
    form = ck.widgets.own_data()
    form._path.value = "t.csv"

    for missing, predicted in [("drop", 4), ("fill", 6)]:
        form._gaps.value = missing
        form._button.click()
        assert ("are complete" in form._status.value) == (missing == "drop")
        step = form._results.children[-1]
        step.method.value = "stepwise"
        step.picker.path.value = "new.csv"
        assert f"Predicted {predicted} of 6 rows" in step.saved.value

    exec(form.code, names := {})
    saved = pd.read_csv("new-predictions-3.csv")["prediction"]
    assert saved.tolist() == pytest.approx(names["predictions"].tolist())
    assert step._views.children[-1].value == names["honest"]._repr_html_()
    assert isinstance(names["honest"], ck.results.AfterSelection)
    assert (tmp_path / "new-predictions.csv").read_text() == "my own work"
