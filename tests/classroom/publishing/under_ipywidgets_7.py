"""test_colab.py runs this with ipywidgets 7 first on the path."""

import ipywidgets
from IPython.core.formatters import DisplayFormatter

import coursekit as ck
from coursekit._core.panel import WIDGET_VIEW


def draw(rows, shape):
    fig, ax = ck.plots.figure()
    ax.plot(range(rows), shape)
    return fig


def main():
    assert ipywidgets.__version__.startswith("7.")
    shown = DisplayFormatter().format
    controls = {
        "rows": ck.widgets.slider("Rows", [2, 5]),
        "shape": ck.widgets.choice("Shape", ["o", "-"]),
    }
    view = ck.widgets.explore(draw, **controls)
    assert {WIDGET_VIEW, "image/png"} <= set(shown(view)[0])
    before = view.png
    view.controls["rows"].value = 5
    assert view.png not in (before, b"")
    quiz = ck.exercises.tutor("02-sandwich-errors").quiz
    assert {WIDGET_VIEW, "text/html"} <= set(shown(quiz)[0])

    form = ck.widgets.own_data()
    form._file.upload.set_trait("metadata", [{"name": "t.csv"}])
    form._file.upload.set_trait("data", [b"a,b\n1,2\n3,5\n4,4\n"])
    for count in (1, 2):  # the same file is read again
        form._file.status.value = ""
        form._file.upload.set_trait("_counter", count)
        assert WIDGET_VIEW in shown(form)[0] and "t.csv: 3 rows" in form._file.status.value
    assert form.formula == "b ~ ."


if __name__ == "__main__":
    main()
