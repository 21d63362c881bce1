import io
import os
import re
from functools import partial
from pathlib import Path

import nbformat
import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

from tests.browser import actions
from tests.lab_server import get
from tests.support import LESSONS

PICTURE_BYTES = (
    "async img => [...new Uint8Array(await (await fetch(img.src)).arrayBuffer())].join()"
)


pytestmark = pytest.mark.slow
STOP_BUTTON = '[data-command="notebook:interrupt-kernel"]'


def run_one_cell(server, page, name, source):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    notebook.metadata = nbformat.read(LESSONS[0], as_version=4).metadata
    nbformat.write(notebook, Path(server["root_dir"]) / name)
    actions.open_notebook(page, server, name)
    actions.menu(page, "Run", "Run All Cells")


def test_the_lab_opens_at_lesson_00_on_loopback_behind_a_token(server, page):
    assert server["hostname"] == "localhost" and len(server["token"]) >= 32
    assert get(f"{server['url']}api/contents").status_code == 403
    page.goto(f"{server['url']}?token={server['token']}")
    page.get_by_role("heading", name="00 · Start here").wait_for()
    settings = f"{server['url']}lab/api/settings/@jupyterlab/apputils-extension:notification"
    schema = get(f"{settings}?token={server['token']}").json()["schema"]
    assert schema["properties"]["fetchNews"]["default"] == "false"


# nbval and tests/notebooks run every lesson and move every control. Doing so in a browser too takes
# seven minutes, so by default only these lessons do.
SAMPLE = [path for path in LESSONS if path.name.split("-")[0] in ("00", "02", "03b", "07", "13")]
IN_BROWSER = LESSONS if os.environ.get("COURSEKIT_EVERY_LESSON") == "1" else SAMPLE


@pytest.mark.parametrize("lesson", IN_BROWSER, ids=lambda path: path.stem)
def test_a_lesson_runs_and_each_widget_redraws(server, page, lesson):
    cells = nbformat.read(lesson, as_version=4).cells
    count = sum(bool(re.search(r"^explore\(", cell.source, re.MULTILINE)) for cell in cells)
    actions.open_notebook(page, server, lesson.name)
    actions.run_all(page)
    expect(actions.widgets(page)).to_have_count(count, timeout=actions.PATIENCE)
    expect(page.locator('[data-mime-type="application/vnd.jupyter.stderr"]')).to_have_count(0)
    for widget in actions.widgets(page).all():
        widget.scroll_into_view_if_needed()
        picture = actions.picture(widget)
        before = picture.evaluate(PICTURE_BYTES)
        actions.redraw(widget, partial(actions.move, actions.controls(widget).first))
        assert picture.evaluate(PICTURE_BYTES) not in (before, "")
        for label in widget.locator(".widget-label").all():
            assert label.evaluate("label => label.scrollWidth <= label.clientWidth"), (
                label.inner_text()
            )
    actions.menu(page, "Kernel", "Shut Down Kernel")


def test_a_dragged_slider_redraws_when_it_is_let_go(server, page):
    source = (
        "from coursekit.widgets import explore, slider\n"
        "drawn = []\n"
        "def draw(x):\n"
        "    drawn.append(x)\n"
        "    return f'Drawn at {drawn}.'\n"
        "explore(draw, x=slider('x', 0, 10))"
    )
    run_one_cell(server, page, "drag.ipynb", source)
    page.get_by_text("Drawn at [0].").wait_for()
    page.locator(".noUi-handle").drag_to(page.locator(".widget-readout"), steps=8)
    page.get_by_text("Drawn at [0, 10].").wait_for()


def test_a_prediction_is_made_and_checked_from_the_keyboard(server, page):
    source = "import coursekit as ck\nck.exercises.tutor('02-sandwich-errors').predict_more_rows"
    run_one_cell(server, page, "predict.ipynb", source)
    page.get_by_role("button", name="A", exact=True).focus()
    for key in ["Tab", "Tab", "Space"]:
        page.keyboard.press(key)
    page.get_by_text("You predict C.").wait_for()
    expect(page.get_by_role("button", name="Was I right?")).to_be_visible()
    expect(page.get_by_text("✓ Right.")).to_have_count(0)
    for key in ["Tab", "Enter"]:
        page.keyboard.press(key)
    page.get_by_text("✓ Right.").wait_for()


def test_a_figure_is_white_in_the_light_theme_and_dark_in_the_dark_one(server, page):
    def ground():
        return np.median(imread(io.BytesIO(picture.screenshot()))[..., :3])

    run_one_cell(server, page, "dark.ipynb", "import coursekit as ck\nck.plots.figure()[0]")
    picture = page.locator(".jp-RenderedImage img")
    assert ground() == 1
    page.evaluate("document.body.dataset.jpThemeLight = 'false'")  # as the theme menu does
    assert ground() < 0.15


def test_the_stop_button_reaches_a_widget(server, page):
    source = (
        "import time\n"
        "from coursekit.widgets import on_request\n"
        "def wait():\n"
        "    open('started', 'w').close()\n"
        "    time.sleep(600)\n"
        "on_request('Take long', wait)"
    )
    run_one_cell(server, page, "wait.ipynb", source)
    page.get_by_role("button", name="Take long").click()
    for _ in range(600):
        if (Path(server["root_dir"]) / "started").exists():
            break
        page.wait_for_timeout(100)
    page.locator(STOP_BUTTON).click()
    page.get_by_text("Stopped before the picture was drawn.").wait_for()
    expect(page.get_by_role("button", name="Take long")).to_be_enabled()


def test_a_long_search_shows_a_bar_and_the_stop_button_keeps_its_answer(server, page):
    source = (
        "import coursekit as ck, numpy as np, pandas as pd\n"
        "table = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 150))).add_prefix('x')\n"
        "ck.best_subset('x0 ~ .', table)"
    )
    run_one_cell(server, page, "stop.ipynb", source)
    page.locator(".widget-hprogress").wait_for()
    page.locator(STOP_BUTTON).click()
    page.locator(".jp-RenderedHTML", has_text="The search was stopped").wait_for()
    expect(page.locator(".widget-hprogress")).to_have_count(0)
