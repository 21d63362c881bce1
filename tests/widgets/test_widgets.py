import base64
import warnings

import pytest

from coursekit.plots import figure
from coursekit.widgets import choice, explore, on_request, slider


def draw(x):
    if x == 2:
        return "Nothing <b>here</b>."
    if x == 4:
        warnings.warn("Mind this.", stacklevel=1)
    fig, ax = figure()
    ax.plot([0, 1 / (x - 3)])
    return fig


def test_every_position_gives_a_picture_or_a_sentence_in_the_same_widgets():
    view = explore(draw, x=slider("X", 1, 4))
    children, first = view.children, view.png
    assert first.startswith(b"\x89PNG")
    assert base64.b64decode(view._repr_mimebundle_()["image/png"]) == first

    view.controls["x"].value = 2
    assert not view.png and "&lt;b&gt;here" in children[-1].value
    view.controls["x"].value = 3
    assert isinstance(view.error, ZeroDivisionError) and "No picture" in children[-1].value
    view.controls["x"].value = 4
    assert view.error is None and view.png != first and "Mind this." in children[-1].value
    assert view.children == children


def test_pyplot_figures_do_not_pile_up():
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    view = explore(lambda x: plt.subplots()[1], x=slider("X", 1, 4))
    view.controls["x"].value = 3
    assert view.png and plt.get_fignums() == []


def test_sliders_report_on_release_and_show_their_step():
    assert not slider("X", 0, 1, 0.005).continuous_update
    assert slider("X", 0, 1, 0.005).readout_format == ".3f"
    assert slider("X", 200, 300, value=250).value == 250


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: explore(draw, x=(1, 4)), "must be a control"),
        (lambda: explore(draw, y=slider("Y", 1, 4)), "named after each control"),
        (lambda: slider("X", 1, 4, value=9), "between"),
        (lambda: slider("X", 4), "list of values"),
        (lambda: choice("X", ["a"], value="b"), "one of its values"),
    ],
)
def test_misuse_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_forgotten_return_is_explained():
    assert "return fig" in repr(explore(lambda x: None, x=slider("X", 1, 4)))


def test_a_button_waits_for_its_click_and_reports_being_offline_in_one_line():
    def offline():
        raise ConnectionError("The table could not be downloaded.")

    view = on_request("Fetch", offline)
    assert view.answer is None
    view.button.click()
    assert repr(view.answer) == "The table could not be downloaded." and not view.button.disabled
