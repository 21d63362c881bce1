"""`coursekit mark`, in a real JupyterLab."""

import base64
import io
import sys
import time

import pytest
from matplotlib.figure import Figure
from playwright.sync_api import expect

from coursekit._cli.main import main
from tests.browser import actions
from tests.classroom.grading.classroom import read_rows
from tests.classroom.notebooks import code, save, text, written
from tests.lab_server import lab_server

pytestmark = pytest.mark.slow

# lab_server puts "lab lessons" before the flags.
MARK = "import sys, coursekit._cli.main as m; m.main(['mark', 'out', *sys.argv[3:]])"
SCRIPT = "<img src=x onerror='top.ran = 1'><script>top.ran = 1; document.write('RAN')</script>"
WORDS = f"It costs $5 or $6, <b>not bold</b>. {SCRIPT}"
RENDERED = "\n\nThe **bias** is $\\beta_2 \\delta_1$."


def plotting_cell():
    figure, picture = Figure(figsize=(4, 2)), io.BytesIO()
    figure.subplots().plot([0, 1, 4, 9])
    figure.savefig(picture, format="png")
    bundles = [
        {"image/png": base64.b64encode(picture.getvalue()).decode()},
        {"text/html": f"<table><tr><th>slope<td>0.54</table>{SCRIPT}"},
        {"application/javascript": "top.ran = 1", "text/plain": "<Javascript>"},
    ]
    outputs = [{"output_type": "display_data", "data": data, "metadata": {}} for data in bundles]
    return code("plt.plot(x, y)") | {"outputs": outputs}


def test_marking_while_a_late_batch_comes_in_and_after_a_restart(page, tmp_path):
    question = text("Explain why the slope is too small.")
    master = save(tmp_path / "hw.ipynb", [question, written("One point for naming the bias.")])
    save(tmp_path / "in" / "s01.ipynb", [question, written(WORDS + RENDERED), plotting_cell()])
    save(tmp_path / "in" / "s02.ipynb", [question, written("Experience is left out.")])
    save(tmp_path / "late" / "s02.ipynb", [question, written("Ability is left out.")])
    save(tmp_path / "late" / "s03.ipynb", [question, written("I am late.")])

    def grade(batch):
        words = ["grade", master, tmp_path / batch, "--out", tmp_path / "out"]
        assert main(list(map(str, words))) == 0

    grade("in")

    def wait_for_marks(*expected):
        deadline = time.monotonic() + 120
        while (
            rows := [(r["mark"], r["comment"]) for r in read_rows(tmp_path / "out/marks.csv")]
        ) != list(expected):
            assert time.monotonic() < deadline, rows
            page.wait_for_timeout(200)

    with lab_server([sys.executable, "-c", MARK], tmp_path) as server:
        page.goto(f"{server['url']}?token={server['token']}")
        page.locator(".jp-Notebook .jp-Cell").first.wait_for()
        page.get_by_text("| Idle").wait_for()
        actions.menu(page, "Run", "Run All Cells")
        page.get_by_text(WORDS).first.wait_for()
        expect(page.get_by_text("One point for naming the bias.")).to_be_visible()
        expect(page.locator(".ck-marking strong")).to_have_text("bias")
        expect(page.locator(".ck-marking mjx-container")).to_have_count(1, timeout=60_000)
        page.wait_for_function("document.querySelector('.ck-marking img').naturalWidth == 400")
        frame = page.frame_locator(".ck-marking iframe").first
        frame.get_by_text("0.54").wait_for()
        assert "RAN" not in frame.locator("body").inner_text()

        page.get_by_label("Mark, of 3").fill("1.5")
        page.get_by_label("Comment").fill("Name the bias.")
        wait_for_marks(("1.5", "Name the bias."), ("", ""))
        page.screenshot(path=tmp_path / "first.png")
        page.get_by_role("button", name="Next unmarked").click()
        page.get_by_text("Experience is left out.").first.wait_for()
        page.wait_for_function("document.querySelector('.widget-textarea textarea')?.value === ''")
        page.get_by_label("Reuse").select_option(index=0)
        wait_for_marks(*[("1.5", "Name the bias.")] * 2)
        page.get_by_label("Mark, of 3").fill("")
        page.get_by_label("Mark, of 3").press_sequentially("30", delay=300)
        page.get_by_text("The mark that counts is still 1.5.").wait_for()
        assert "Saved" not in page.locator(".ck-marking").inner_text()
        assert page.evaluate("window.ran") is None

        actions.menu(page, "File", "Save Notebook")
        page.get_by_text("Saving completed").wait_for()
        page.reload()
        page.get_by_text("The mark that counts is still 1.5.").wait_for()
        grade("late")
        page.get_by_text("Ability is left out.").wait_for()
        page.get_by_text("1 of 3 marked").wait_for()
        page.get_by_label("Mark, of 3").press_sequentially("3")  # and stay in the box
        page.get_by_text("Saved: 3 of 3").wait_for()
        page.screenshot(path=tmp_path / "second.png")
        totals = [row["total"] for row in read_rows(tmp_path / "out" / "grades.csv")]
        assert totals == ["1.5", "3", "0"]

        actions.menu(page, "Kernel", "Restart Kernel…")
        page.get_by_role("button", name="Confirm Kernel Restart").click()
        page.get_by_text("Saved: 3 of 3").wait_for(state="hidden")
        notice = "form => getComputedStyle(form, '::before').content"
        assert "The kernel has stopped" in page.locator(".ck-marking").evaluate(notice)
        page.screenshot(path=tmp_path / "third.png")
