"""What a student does in JupyterLab."""

from playwright.sync_api import expect

PATIENCE = 180_000


def menu(page, top, entry):
    page.get_by_role("menuitem", name=top, exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text(entry, exact=True).click()


def open_notebook(page, server, name):
    workspace = name.removesuffix(".ipynb")  # its own, or earlier notebooks would reopen
    page.goto(f"{server['url']}lab/workspaces/{workspace}/tree/{name}?token={server['token']}")
    page.locator(".jp-Notebook .jp-Cell").first.wait_for()
    page.get_by_text("| Idle").wait_for()


def run_all(page):
    menu(page, "Run", "Run All Cells")
    page.locator(".jp-InputPrompt", has_text="[*]").first.wait_for(state="attached")
    expect(page.locator(".jp-InputPrompt", has_text="[*]")).to_have_count(0, timeout=PATIENCE)


def widgets(page):
    return page.locator(".jp-OutputArea-output > .widget-vbox:has(> .widget-image)")


def picture(widget):
    return widget.locator("img.widget-image")


def controls(widget):
    return widget.locator(".noUi-handle, select")


def move(control):
    """Send a slider to its far end, or pick another entry of a menu.

    By keyboard, because JupyterLab lays cells out as they scroll into view: in a long lesson the
    page can shift between aiming the mouse and pressing it.
    """
    if control.get_attribute("role") != "slider":
        control.select_option(index=int(control.evaluate("menu => menu.selectedIndex") == 0))
        return
    low, now, high = (float(control.get_attribute(f"aria-value{x}")) for x in ("min", "now", "max"))
    control.press("End" if now - low < high - now else "Home")


def redraw(widget, action):
    """Act, and wait for a new picture."""
    before = picture(widget).get_attribute("src")
    action()
    expect(picture(widget)).not_to_have_attribute("src", before, timeout=60_000)


def upload(page, path, which=0):
    with page.expect_file_chooser() as chooser:
        page.locator("button.widget-upload").nth(which).click()
    chooser.value.set_files(path)
