"""What a student does in JupyterLab."""

from playwright.sync_api import expect

PATIENCE = 180_000


def menu(page, top, entry):
    page.get_by_role("menuitem", name=top, exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text(entry, exact=True).click()


def open_notebook(page, server, name):
    page.goto(f"{server['url']}lab/workspaces/{name[:2]}/tree/{name}?token={server['token']}")
    page.locator(".jp-Notebook .jp-Cell").first.wait_for()
    page.get_by_text("| Idle").wait_for()


def run_all(page):
    menu(page, "Run", "Run All Cells")
    page.locator(".jp-InputPrompt", has_text="[*]").first.wait_for(state="attached")
    expect(page.locator(".jp-InputPrompt", has_text="[*]")).to_have_count(0, timeout=PATIENCE)


def widgets(page):
    return page.locator(".jp-OutputArea-output > .widget-vbox:has(> .widget-image)")


def move_a_control(widget):
    """Drag the first slider towards its far end, or else pick another entry of the menu."""
    widget.scroll_into_view_if_needed()
    picture = widget.locator("img.widget-image")
    before = picture.get_attribute("src")
    handles = widget.locator(".noUi-handle")
    if handles.count():
        handle, track = handles.first, widget.locator(".noUi-base").first
        handle.hover()
        box = track.bounding_box()
        is_left = handle.bounding_box()["x"] < box["x"] + box["width"] / 2
        mouse = widget.page.mouse
        mouse.down()
        mouse.move(box["x"] + box["width"] * (0.9 if is_left else 0.1), box["y"], steps=4)
        mouse.up()
    else:
        options = widget.locator("select").first
        options.select_option(index=int(options.evaluate("menu => menu.selectedIndex") == 0))
    expect(picture).not_to_have_attribute("src", before, timeout=PATIENCE)
