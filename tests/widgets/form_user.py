"""Someone who uses the form by the labels on its controls, and sees only what it shows."""

import datetime
import html
import re

import ipywidgets

from coursekit.widgets._form.picker import FilePicker


def shown_in(widget):
    if widget.layout.display != "none":
        yield widget
        for child in getattr(widget, "children", ()):
            yield from shown_in(child)


def repeat(code, **names):
    """Run the form's code as a notebook would, and note what it displays."""
    displayed = []
    names["display"] = lambda *results: displayed.extend(results)
    exec(code.replace("from IPython.display import display\n", ""), names)
    return names | {"displayed": displayed}


class User:
    """`step` is 0 for the table's controls, and 1 for those of the new rows."""

    def __init__(self, form):
        self.form = form

    @property
    def visible(self):
        return list(shown_in(self.form))

    @property
    def labels(self):
        return [w.description for w in self.visible if getattr(w, "description", "")]

    @property
    def state(self):
        return [(getattr(w, "value", None), getattr(w, "options", None)) for w in self.visible]

    @property
    def html(self):
        return "".join(w.value for w in self.visible if isinstance(w, ipywidgets.HTML))

    @property
    def screen(self):
        return html.unescape(re.sub(r"<[^>]*>|\n", " ", self.html))

    def picker(self, step):
        return [w for w in self.visible if isinstance(w, FilePicker)][step]

    def control(self, label, step=0):
        widgets = shown_in(self.picker(step) if step else self.form)
        return next(w for w in widgets if getattr(w, "description", "") == label)

    def set(self, label, value, step=0):
        self.control(label, step).value = value

    def press_enter(self, step=0):
        self.control("Or a path", step)._handle_custom_msg({"event": "submit"}, [])

    def compare(self):
        self.control("Compare").click()

    def upload(self, name, content, step=0):
        content = content.encode() if isinstance(content, str) else content
        file = {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
        changed = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
        self.picker(step).upload.value = [file | {"last_modified": changed}]
