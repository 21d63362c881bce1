"""The form's logic, driven through its controls but without a browser."""

import csv
import html
import io
import re
from pathlib import Path
from types import SimpleNamespace

import ipywidgets
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import coursekit as ck
from coursekit._evaluation import catalogue
from coursekit.widgets._form import form as form_module
from coursekit.widgets._form import views
from coursekit.widgets._form.analysis import simplest
from coursekit.widgets._form.columns import unfit_columns
from tests.support import binary_table, correlated_table
from tests.widgets.form_user import User, repeat

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")]
TABLE = correlated_table(0, 60, 3, [2, 1]).round(4)
CLASSES = binary_table(0, 120, 2, [2, 1]).round(4)


@pytest.fixture(autouse=True)
def _quick_and_in_a_folder_of_its_own(tmp_path, monkeypatch):
    """tests/evaluation/test_real_tables.py runs the form with every method, and its pictures."""
    monkeypatch.chdir(tmp_path)
    few = {False: ["ols", "stepwise", "ridge"], True: ["logit", "stepwise"]}
    monkeypatch.setattr(catalogue, "_suited", lambda design: few[bool(design.classes)])
    monkeypatch.setattr(views, "png", lambda figure: b"")


def compared(table=TABLE, method=None, **options):
    user = User(ck.widgets.own_data(**options))
    user.upload("t.csv", table.to_csv(index=False))
    user.compare()
    if method:
        user.set("Method", method)
    return user


def lines_of(path):
    return list(csv.reader(io.StringIO(Path(path).read_text("utf-8-sig"))))


# The predictions file


def test_each_prediction_stands_beside_the_cells_of_its_own_row():
    user = compared(method="ols")
    new = "id,x0,x1,x2,paid,note\n007,1.50,0,0,$5,NA\n\n010,-2,1,0,$6,é\n11,,1,0,$7,\n12,3,0,1,,b\n"
    user.upload("new.csv", new, step=1)
    heading, *lines = lines_of("new-predictions.csv")
    written = [line.split(",") for line in new.splitlines() if line]
    assert [line[:-1] for line in [heading, *lines]] == written
    assert heading[-1] == "predicted y" and lines[2][-1] == ""
    slopes = np.linalg.lstsq(TABLE.drop(columns="y").assign(one=1), TABLE["y"])[0]
    for line in lines[:2] + lines[3:]:
        assert float(line[-1]) == pytest.approx(slopes @ [*map(float, line[1:4]), 1])
    assert "Predicted 3 of 4 rows" in user.screen and "fill those" in user.screen


@pytest.mark.parametrize(
    ("new", "ids"),
    [
        ("id,x0,x1,x2\na,1,NA,0\n,,,\nb,2,1,0\n", ["a", "", "b"]),
        ("id,x0,x1,x2\nNA,1,1,0\n,,,\nb,2,1,0\n", ["NA", "", "b"]),
        ("id,x0,x1,x2\na,1,1,0\n,,,\nb,2,1,0\n", ["a", "b"]),
        ("Title;;;\nid;x0;x1;x2\na;1,5;0,5;0,5\nb;2,25;0,5;1,5\nTotal;3,75;;\n", ["a", "b"]),
        ('"x0" "x1" "x2"\n"Ann" 1 0 0\n"Bo" 2 1 0\n', ["Ann", "Bo"]),
        ("id,x0,x1,x2,predicted y\na,1,1,0,5\nb,2,1,0,6\n", ["a", "b"]),
    ],
    ids=["NA", "NA as a label", "spacing", "title and total", "row names", "predicted before"],
)
def test_untidy_new_rows_keep_their_ids(new, ids):
    user = compared(method="ols")
    user.upload("new.csv", new, step=1)
    heading, *lines = lines_of("new-predictions.csv")
    assert [line[0] for line in lines] == ids and len(set(heading)) == len(heading) >= 5
    expected = ck.ols("y ~ .", TABLE).predict(ck.read_table(io.StringIO(new))).tolist()
    assert [float(line[-1] or "nan") for line in lines] == pytest.approx(expected, nan_ok=True)


def test_text_that_a_spreadsheet_would_run_is_marked_and_numbers_are_not():
    formulas = ["=1+1", "+A1", "-A1", "-E5", "-1+2", "@SUM(A1)"]
    harmless = ["-1.5", "+3", "-1e-05", "-$5", "-", "a=b", "007"]
    new = TABLE[:13].assign(**{"=name": formulas + harmless})
    compared().upload("{new} (1).csv", new.to_csv(index=False), step=1)
    cells = [line[-2] for line in lines_of("new 1-predictions.csv")]
    assert cells == ["'=name", *(f"'{cell}" for cell in formulas), *harmless]


@pytest.mark.parametrize("labels", [(0, 1), (1, 2), ("bad", "it's good"), (False, True)], ids=str)
def test_the_event_can_be_chosen_and_the_heading_names_it(labels):
    user, chances = compared(CLASSES.assign(y=np.array(labels)[CLASSES["y"]])), []
    for event, name in zip(labels[::-1], "ab", strict=True):
        user.set("Event", event)
        user.compare()
        user.set("Method", "logit")
        user.upload(f"{name}.csv", "x0,x1\n2,2\n", step=1)
        heading, line = lines_of(f"{name}-predictions.csv")
        assert heading[-1] == f"probability that y = {event}"
        assert f"The event is y = {event}," in user.screen
        assert repeat(user.form.code)["verdict"].auc > 0.7
        chances.append(float(line[-1]))
    assert chances[0] > 0.9 and sum(chances) == pytest.approx(1)


def test_two_classes_that_code_cannot_spell_are_still_two_classes():
    user = User(ck.widgets.own_data(TABLE.assign(y=pd.cut(TABLE["y"], [-99, 0, 99]))))
    user.compare()
    user.upload("new.csv", "x0,x1,x2\n1,1,1\n", step=1)
    assert lines_of("new-predictions.csv")[0][-1] == "probability that y = (0, 99]"


@pytest.mark.parametrize(("missing", "count"), [("fill", 5), ("drop", 0)])
def test_a_column_that_is_empty_in_the_new_rows_is_named(missing, count):
    user = compared(missing=missing)
    user.upload("new.csv", TABLE[:5].assign(x0=None).to_csv(index=False), step=1)
    assert re.search(rf"Predicted {count} of 5 rows.*Note: [^.]*'x0'", user.screen)
    assert "fill those" not in user.screen
    user.upload("new.csv", TABLE[:5].to_csv(index=False), step=1)
    assert "Note:" not in user.screen


def test_files_without_headers_are_not_matched_a_column_out_of_step():
    user = User(ck.widgets.own_data())
    user.upload("t.csv", TABLE[["y", "x0", "x1", "x2"]].to_csv(index=False, header=False))
    user.set("Header", 0)
    for response, is_saved in [("column1", False), ("column4", True)]:
        user.set("Response", response)
        user.set("Predictors", ["column2"])
        user.compare()
        user.upload("new.csv", TABLE.iloc[:, :3].to_csv(index=False, header=False), step=1)
        user.set("Header", 0, step=1)
        assert Path("new-predictions.csv").exists() == is_saved
        assert ("matched by position" in user.screen) != is_saved


# The code


def test_the_code_runs_on_the_upload_does_all_that_the_form_did_and_overwrites_nothing():
    Path("uploads").mkdir()
    own = [Path(name) for name in ("t.csv", "uploads/t.csv", "new-predictions.csv")]
    for path in own:
        path.write_text("my own work")
    table = TABLE.rename(columns={"y": "it's <b>", "x0": 'a"\\ {b}'})
    user = compared(table, "stepwise")
    user.upload("new.csv", table[:4].to_csv(index=False), step=1)
    saved = Path("new-predictions-2.csv")
    content = saved.read_bytes()
    saved.unlink()

    names = repeat(user.form.code)
    assert names["table"].equals(table) and saved.read_bytes() == content
    tables = [shown._repr_html_() for shown in names["displayed"] if hasattr(shown, "_report")]
    assert len(tables) == 4 and all(table in user.html for table in tables)
    assert len(names["displayed"]) - 4 == user.html.count("<img") == 2
    assert "it's <b>" not in user.html and html.escape(user.form.code) in user.html

    saved.write_text("my own work")
    assert repeat(user.form.code)["path"].read_bytes() == content
    assert {path.read_text() for path in [*own, saved]} == {"my own work"}


def test_an_upload_that_cannot_be_kept_here_is_kept_elsewhere(tmp_path, monkeypatch):
    Path("uploads").write_text("my own work")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert repeat(compared().form.code)["table"].equals(TABLE)


@pytest.mark.parametrize("name", ["houses", "rows", None])
def test_the_form_starts_from_a_dataframe_and_leaves_it_alone(name, monkeypatch):
    table = CLASSES.set_axis([5] * len(CLASSES))
    notebook = {name: table} if name else {}
    monkeypatch.setattr(form_module, "get_ipython", lambda: SimpleNamespace(user_ns=notebook))
    user = User(ck.widgets.own_data(table))
    user.set("Event", 0)
    user.compare()
    names = repeat(user.form.code, **notebook)
    assert user.form.formula == "y ~ ." and names["verdict"]._repr_html_() in user.html
    assert table.reset_index(drop=True).equals(CLASSES)
    assert Path("uploads").exists() == (name != "houses")


def test_a_table_that_the_form_cannot_start_from_is_refused_by_name():
    for arguments, message in [
        ([TABLE, "Y"], "no column 'Y'. Did you mean 'y'"),
        ([TABLE[["x0", "x0", "y"]]], "Several columns are named 'x0'"),
        ([TABLE[:0]], "empty"),
        ([TABLE.to_numpy()], "must be a DataFrame"),
    ]:
        with pytest.raises(ValueError, match=message):
            ck.widgets.own_data(*arguments)
    assert ck.widgets.own_data(pd.DataFrame(TABLE.to_numpy())).formula == "`3` ~ ."
    assert ck.widgets.own_data("credit", "Income").formula == "Income ~ ."


def test_the_seed_and_the_groups_reach_the_folds():
    table = TABLE.assign(firm=np.arange(60) % 6)[["firm", *TABLE]]
    user = compared(table)
    user.set("Seed of the folds", 3)
    user.compare()
    assert ck.compare("y ~ .", table, seed=3)._repr_html_() in user.html
    user.set("Group folds by", "firm")
    user.compare()
    assert ck.compare("y ~ .", table, folds="firm", seed=3)._repr_html_() in user.html
    user.set("Method", "ridge")
    assert ck.ridge("y ~ .", table, folds="firm")._repr_html_() in user.html
    assert ck.ols("y ~ .", table, cov="cluster", groups="firm")._repr_html_() in user.html
    user.set("Method", "stepwise")
    assert ck.after_selection("y ~ .", table, "stepwise", groups="firm")._repr_html_() in user.html


# Reading


def workbook():
    content = io.BytesIO()
    with pd.ExcelWriter(content) as writer:
        TABLE.to_excel(writer, sheet_name="first", index=False)
        TABLE[:7].to_excel(writer, sheet_name="it's 2", index=False)
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "label", "argument", "value"),
    [
        (b"x;y\n1.051;2\n2.500;3\n", "Decimal mark", "decimal", "."),
        (b"x\ty\n1.051\t2\n2.500\t3\n", "Decimal mark", "decimal", ","),
        (workbook(), "Sheet", "sheet", "it's 2"),
        (b"1.5,7\n2.5,3\n0.5,4\n", "Header", "header", 0),
        ("x,y\nŁódź,1\nUlm,2\n".encode("cp1250"), "Encoding", "encoding", "cp1250"),
        (b"x y\na b\nc d\n", "Delimiter", "delimiter", " "),
        (b"x,y\na,1\nb,2\nTotal,3\n", "Trim", "trim", False),
        (b"it's [x],y\n$1,1\n5%,2\n", "Keep as text", "text", ["it's [x]"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_argument_that_the_reader_asks_for_gets_a_control(content, label, argument, value):
    user = User(ck.widgets.own_data())
    usual = user.labels
    assert label not in usual
    user.upload("t", content)
    user.set(label, value)
    expected = ck.read_table(io.BytesIO(content), **{argument: value})
    assert user.form._analysis.steps["table"].variables["table"].equals(expected)
    assert f"t: {len(expected)} rows" in user.screen and label in user.labels
    user.upload("plain.csv", TABLE.to_csv(index=False))
    assert user.labels == usual


def test_new_rows_are_read_with_the_tables_settings():
    user = User(ck.widgets.own_data())
    user.upload("t.csv", (TABLE + 20).to_csv(index=False, sep=";", float_format="%.3f"))
    user.set("Decimal mark", ",")
    user.compare()
    user.upload("new.csv", "x0;x1;x2\n1.051;2.000;3.000\n", step=1)
    assert repeat(user.form.code)["rows"].iloc[0].tolist() == [1051, 2000, 3000]


def test_ids_and_dates_start_unpicked_and_measurements_do_not():
    count, days = np.arange(1, 61), pd.date_range("2020-01-01", periods=12).repeat(5)
    ids = dict.fromkeys(["INDEX", "Order", "PID", "column1", "#", "Case no."], count * 3)
    ids |= {"patientID": count // 4, "name": [f"n{i}" for i in count]}
    forms = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%d %b %Y", "%B %d, %Y", "%Y-%m-%dT%H:%M"]
    dates = {form: days.strftime(form) for form in forms} | {"day": days, "date": days.date}
    kept = dict.fromkeys(["dose", "year", "amount paid", "price index", "剂量"], count)
    kept |= {"order": count % 3, "month": ["Jan", "May"] * 30, "ages": ["18-24", "25-34"] * 30}
    others = {"one": 1, "rare": np.where(count < 9, count, np.nan)}
    assert unfit_columns(pd.DataFrame(kept | ids | dates | others)) == {
        **dict.fromkeys(ids, "ids"),
        **dict.fromkeys(dates, "dates"),
        "one": "constant",
        "rare": "mostly missing",
    }


@pytest.mark.parametrize("name", ["blood_pressure", "card", "credit", "hitters", "smoke", "wage1"])
def test_no_column_of_an_ordinary_table_is_unpicked(name):
    assert unfit_columns(ck.load(name)) == {}


# The second time, in another order, after an error


def test_each_enter_and_each_upload_reads_the_file():
    user = User(ck.widgets.own_data())
    user.set("Or a path", "late.csv")
    assert "There is no file" in user.screen and "Response" not in user.labels
    for rows in (50, 60):
        TABLE[:rows].to_csv("late.csv", index=False)
        user.press_enter()
        assert f"late.csv: {rows} rows" in user.screen
    user.compare()
    for method, name in [("ols", "new-predictions.csv"), ("ridge", "new-predictions-2.csv")]:
        user.set("Method", method)
        assert "Predicted" not in user.screen
        user.upload("new.csv", TABLE[:3].to_csv(index=False), step=1)
        expected = getattr(ck, method)("y ~ .", TABLE).predict(TABLE[:3]).tolist()
        assert f"see {name}" in user.screen
        assert pd.read_csv(name)["predicted y"].tolist() == pytest.approx(expected)


def test_the_response_is_no_predictor_and_its_error_goes_with_it():
    user = compared(TABLE.assign(kind=list("abc") * 20))
    assert "has 3 labels" in user.screen and user.form.code == ""
    user.set("Response", "y")
    assert "labels" not in user.screen
    predictors = user.control("Predictors")
    assert predictors.options == predictors.value == ("x0", "x1", "x2", "kind")
    user.set("Predictors", [])
    user.compare()
    assert "Pick at least one predictor" in user.screen


@pytest.mark.parametrize("seed", range(3))
def test_the_screen_depends_on_the_choices_and_not_on_the_way_to_them(seed):
    rng = np.random.default_rng(seed)
    CLASSES.assign(firm=np.arange(120) % 4).to_csv("first.csv", index=False)
    TABLE.to_csv("new.csv", index=False)
    user = User(ck.widgets.own_data())
    user.set("Or a path", "first.csv")
    for _ in range(8):
        menus = [menu for menu in user.visible if isinstance(menu, ipywidgets.Dropdown)]
        menu = menus[rng.integers(len(menus))]
        menu.index = int(rng.integers(len(menu.options)))
        if rng.random() < 0.4:
            user.compare()
        if "Method" in user.labels:
            user.set("Or a path", "new.csv", step=1)
    user.set("Missing values", "drop")
    fresh = User(ck.widgets.own_data())
    for each in (user, fresh):
        each.upload("t.csv", TABLE.to_csv(index=False))
    assert user.state == fresh.state and user.form.code == ""


def test_a_comparison_shows_progress_keeps_the_notes_and_can_be_stopped_and_tried_again():
    user, seen = User(ck.widgets.own_data()), []
    user.upload("t.csv", "A title\n" + TABLE.to_csv(index=False))

    def stop_halfway(change):
        seen.extend(
            float(share) for share in re.findall(r'<progress[^>]*value="(.*?)"', change.new)
        )
        if seen and seen[-1] > 0.5 and "<progress" in change.new:
            seen.append("A title" in user.screen)
            raise KeyboardInterrupt

    user.form._boxes["compare"].observe(stop_halfway, "value")
    user.compare()
    assert len(seen) > 3 and seen == sorted(seen) and seen[-1] is True
    assert "It was stopped." in user.screen and "<progress" not in user.html
    user.form._boxes["compare"].unobserve(stop_halfway, "value")
    user.compare()
    assert "Methods for y" in user.screen and "A title" in user.screen


# Which method is fitted


def scores(**methods):
    return pd.DataFrame(methods, ["gap", "gap_se", "skill", "terms"]).T


def test_among_ties_the_simplest_is_fitted_and_the_form_says_so():
    best, mean = (0, 0, 0.4, 13), (70, 5, 0, 0)
    assert simplest(scores(a=best, b=(1, 1, 0.39, 9), c=(3, 1, 0.38, 2), mean=mean)) == "b"
    assert simplest(scores(a=best, mean=mean, wild=(900, 800, -5, 1))) == "a"
    assert simplest(scores(mean=(0, 0, 0, 0), a=(1, 1, -0.1, 5), b=(2, 2, -0.2, 1))) == "a"
    user = compared(correlated_table(0, 60, 6, [2]))
    assert "methods tie" in user.screen and "the simplest, stepwise" in user.screen
    assert user.control("Method").value == "stepwise" and "the mean, which" not in user.screen
    assert "No method is clearly better" in compared(correlated_table(0, 60, 3)).screen


def test_a_workbooks_dates_are_saved_without_a_time_that_they_never_had():
    days, times = ["2020-01-02", "2021-03-04"], ["2020-01-02 00:00:00", "2020-01-02 09:30:00"]
    book = io.BytesIO()
    TABLE[:2].assign(day=pd.to_datetime(days), at=pd.to_datetime(times)).to_excel(book, index=False)
    compared(method="ols").upload("new.xlsx", book.getvalue(), step=1)
    saved = pd.read_csv("new-predictions.csv")
    assert saved["day"].tolist() == days and saved["at"].tolist() == times


def test_a_level_with_a_single_row_still_gets_intervals():
    assert "cov='HC3'" in compared(method="ridge").form.code
    table = TABLE.assign(kind=["rare"] + ["a", "b"] * 29 + ["a"])
    user = User(ck.widgets.own_data(table, "y"))
    user.compare()
    user.set("Method", "ridge")
    assert "There are no intervals" not in user.screen and "leverage is 1 in row 0" in user.screen
    expected = smf.ols("y ~ x0 + x1 + x2 + kind", table).fit(cov_type="HC1").bse
    np.testing.assert_allclose(repeat(user.form.code)["honest"].bse[expected.index], expected)


def test_the_menu_starts_at_a_model_that_exists_when_a_level_has_one_class():
    table = CLASSES.assign(pure=CLASSES["y"] * (CLASSES.index < 60))
    user = User(ck.widgets.own_data(table, "y"))
    user.compare()
    assert "logit" in user.control("Method").options
    assert user.control("Method").value == "stepwise" and "There is no model" not in user.screen


def test_a_warning_that_a_result_shows_is_not_said_twice():
    user = User(ck.widgets.own_data(CLASSES.assign(leak=CLASSES["y"] + CLASSES["x0"] / 99), "y"))
    user.compare()
    assert user.screen.count("logit failed") == 1
    copies = compared(TABLE.assign(a=TABLE["x0"], b=TABLE["x1"]), "ols")
    assert "'a' is left out" in copies.screen and "Note: 'a' is left out" not in copies.screen
