"""The own-data form in JupyterLab. The tests share one page, and each starts from a new table."""

from pathlib import Path

import nbformat
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser import actions
from tests.support import LESSONS, correlated_table

TABLE = correlated_table(0, 60, 3, [2, 1]).round(4)
# Three methods keep the tests short. While the file `slow` exists, one of them waits.
SOURCE = """import os, time
import coursekit as ck
from coursekit._evaluation import catalogue
def ridge(formula, data, missing="drop"):
    while os.path.exists("slow"):
        time.sleep(0.05)
    return ck.ridge(formula, data, missing=missing)
catalogue._NUMERIC["ridge"] = ridge
catalogue._suited = lambda design: ["ols", "stepwise", "ridge"]
ck.widgets.own_data()"""


@pytest.fixture(scope="module")
def folder(server):
    return Path(server["root_dir"])


@pytest.fixture(scope="module")
def page(server, browser, folder):
    cells = [nbformat.v4.new_code_cell(source) for source in ("", SOURCE, "")]
    metadata = nbformat.read(LESSONS[0], as_version=4).metadata
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), folder / "form.ipynb")
    page = browser.new_page(viewport={"width": 1366, "height": 900})
    page.set_default_timeout(120_000)
    actions.open_notebook(page, server, "form.ipynb")
    actions.menu(page, "Run", "Run All Cells")
    page.get_by_text("hitters: 322 rows").wait_for()
    yield page
    page.get_by_text("| Idle").wait_for()  # the server is slow to stop while a kernel starts
    actions.menu(page, "Kernel", "Shut Down Kernel")
    page.get_by_text("No Kernel").first.wait_for()
    page.close()


@pytest.fixture
def form(page):
    return page.locator(".coursekit-form")


def says(form, text):
    expect(form).to_contain_text(text, use_inner_text=True, timeout=120_000)


def is_done(form, text):
    says(form, text)
    expect(form.locator("progress")).to_have_count(0, timeout=120_000)


def upload(form, path, table, which=0, **options):
    table.to_csv(path, index=False, **options)
    actions.upload(form.page, path, which)


def compare(form):
    form.get_by_role("button", name="Compare", exact=True).click()
    is_done(form, "Breusch-Pagan")


def test_a_second_upload_of_the_same_rows_is_read_and_the_pasted_code_repeats_it(
    form, folder, tmp_path
):
    table = TABLE.rename(columns={"y": "<b>Saldo $"})
    (folder / "kunden.csv").write_text("an older file")
    upload(form, tmp_path / "kunden.csv", table, sep=";", decimal=",", encoding="utf-16")
    says(form, "kunden.csv: 60 rows and 4 columns.")
    compare(form)
    says(form, "Methods for <b>Saldo $")
    (tmp_path / "new.csv").write_text("id,x0,x1,x2\n007,1,0,0\n\n008,2,1,0\n")
    for method, saved in [("ols", "new-predictions.csv"), ("stepwise", "new-predictions-2.csv")]:
        form.get_by_label("Method", exact=True).select_option(method)
        is_done(form, f"model = ck.{method}(")
        expect(form).not_to_contain_text("Predicted")
        actions.upload(form.page, tmp_path / "new.csv", 1)
        says(form, f"Predicted 2 of 2 rows: see {saved}")
    content = (folder / saved).read_bytes()
    assert pd.read_csv(folder / saved, dtype=str)["id"].tolist() == ["007", "008"]

    (folder / saved).unlink()
    cell = form.page.locator(".jp-CodeCell").nth(2)
    cell.get_by_role("textbox").fill(form.locator("pre").inner_text())
    form.page.keyboard.press("Control+Enter")
    says(cell.locator(".jp-OutputArea"), f"Saved {saved}")
    says(cell.locator(".jp-OutputArea"), "Forward stepwise")
    assert (folder / saved).read_bytes() == content
    assert (folder / "kunden.csv").read_text() == "an older file"


def test_enter_reads_a_path_again_and_an_upload_leaves_nothing_of_it(form, folder, tmp_path):
    path = form.get_by_label("Or a path").first
    path.fill("late.csv")
    path.press("Enter")
    says(form, "There is no file 'late.csv'")
    TABLE.assign(kind=list("abc") * 20).to_csv(folder / "late.csv", index=False)
    path.press("Enter")
    says(form, "late.csv: 60 rows")
    form.get_by_role("button", name="Compare", exact=True).click()
    says(form, "has 3 labels")
    form.get_by_label("Response").select_option("y")
    expect(form).not_to_contain_text("has 3 labels")
    expect(form.get_by_label("Predictors").locator(":checked")).to_have_text(
        ["x0", "x1", "x2", "kind"]
    )
    upload(form, tmp_path / "other.csv", TABLE.add_prefix("o"))
    says(form, "other.csv: 60 rows")
    expect(path).to_have_value("")
    expect(form).not_to_contain_text("kind")


def test_a_file_that_needs_an_argument_gets_a_control_for_it(form, tmp_path):
    with pd.ExcelWriter(tmp_path / "two.xlsx") as writer:
        TABLE.to_excel(writer, sheet_name="named", index=False)
        TABLE[:9].to_excel(writer, sheet_name="bare", index=False, header=False)
    sheet, header = (form.get_by_label(label, exact=True).first for label in ("Sheet", "Header"))
    expect(sheet).to_be_hidden()
    actions.upload(form.page, tmp_path / "two.xlsx")
    sheet.select_option("bare")
    header.select_option("0: there is none")
    says(form, "two.xlsx: 9 rows and 4 columns.")
    expect(sheet).to_have_value("bare")


def test_a_slow_comparison_shows_progress_and_its_notes_and_can_be_stopped(form, folder, tmp_path):
    upload(form, tmp_path / "slow.csv", TABLE, sep=";", decimal=",")
    says(form, "slow.csv: 60 rows")
    (folder / "slow").touch()
    form.get_by_role("button", name="Compare", exact=True).click()
    expect(form.get_by_role("progressbar")).to_have_attribute("value", "0.67", timeout=60_000)
    says(form, "The comma was read as the decimal mark")
    form.page.locator('[data-command="notebook:interrupt-kernel"]').click()
    is_done(form, "It was stopped.")
    (folder / "slow").unlink()
    compare(form)
    says(form, "The comma was read as the decimal mark")


def test_the_keyboard_alone_reaches_every_coefficient(form, folder):
    page, cells = form.page, form.page.locator(".jp-CodeCell").count()
    levels = [f"g{i % 70:02}" for i in range(700)]
    correlated_table(0, 700, 2, [1]).assign(group=levels).to_csv(folder / "wide.csv", index=False)
    form.get_by_label("Or a path").first.fill("wide.csv")
    page.keyboard.press("Enter")
    says(form, "wide.csv: 700 rows")
    for key in ["Tab", "ArrowUp"]:  # the response, from group to y
        page.keyboard.press(key)
    predictors = form.get_by_label("Predictors").locator(":checked")
    expect(predictors).to_have_text(["x0", "x1", "group"])
    # In JupyterLab, r would turn the cell raw, and b add a cell.
    # The list changes only once: ipywidgets may hold a second change back until after the button.
    for key in ["r", "b", "Tab", "End", "Tab", "Tab", "Tab", "Tab", "Enter"]:
        page.keyboard.press(key)
    is_done(form, "Breusch-Pagan")
    says(form, "formula = 'y ~ group'")
    for key in ["Tab", "o"]:
        page.keyboard.press(key)
    is_done(form, "model = ck.ols(")
    last = form.get_by_text("group[T.g69]", exact=True).first
    expect(last).to_be_hidden()
    for key in ["Tab", "Enter"]:
        page.keyboard.press(key)
    expect(last).to_be_visible()
    assert page.locator(".jp-CodeCell").count() == cells
    assert all(len(image.get_attribute("alt")) > 30 for image in form.locator("img").all())


def test_an_upload_past_jupyters_usual_limit_arrives(form, tmp_path):
    (tmp_path / "large.csv").write_text("x,y\n" + "0.123456789,0.5\n0.987654321,1.5\n" * 400_000)
    says(form, "Up to 100 MB")
    actions.upload(form.page, tmp_path / "large.csv")
    says(form, "large.csv: 800,000 rows and 2 columns.")


def test_a_form_whose_kernel_has_gone_says_so(form):
    notice = "form => getComputedStyle(form, '::before').content"
    assert form.evaluate(notice) == "none"
    actions.menu(form.page, "Kernel", "Restart Kernel…")
    form.page.locator(".jp-Dialog .jp-mod-accept").click()
    expect(form.get_by_label("Response")).to_have_css("opacity", "0.4", timeout=60_000)
    assert "The kernel has stopped" in form.evaluate(notice)
