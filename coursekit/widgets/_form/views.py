"""What the form says about each step of an analysis, as HTML."""

from __future__ import annotations

import base64
from html import escape
from typing import Any

from matplotlib.figure import Figure

from coursekit._core.messages import counted, full_listing
from coursekit._core.style import png
from coursekit._evaluation.catalogue import BASELINE
from coursekit.widgets._form.analysis import KEEP_EVERY_TERM, Analysis, simplest, tied_methods
from coursekit.widgets._form.parts import paragraphs
from coursekit.widgets._form.steps import Step

# For each step, what is said while it works, and if it fails.
_WORDS = {
    "table": ("Reading the table", "The table was not read."),
    "compare": ("Comparing the methods", "The methods were not compared."),
    "model": ("Fitting the model", "There is no model."),
    "intervals": ("Finding honest intervals", "There are no intervals."),
    "check": ("Checking the fit", "The fit was not checked."),
    "rows": ("Reading the new rows", "The new rows were not read."),
    "predict": ("Predicting", "No predictions were saved."),
}


def working(name: str, share: float | None = None) -> str:
    label = _WORDS[name][0]
    value = "" if share is None else f' value="{share:.2f}"'
    bar = f'<progress aria-label="{label}"{value}></progress>'
    return paragraphs(f"{label} ... The stop button ■ in the toolbar ends it.") + bar


def messages(analysis: Analysis, name: str) -> list[str]:
    """A step's error, or its notes. For a file, those are all that `read_table` guessed."""
    step = analysis.steps.get(name)
    if step is None:
        return []
    if step.error:
        return [step.error]
    is_from_file = name == "rows" or (name == "table" and not analysis.choices.source.expression)
    if step.is_done and is_from_file:
        return step.variables[name].attrs.get("guesses", [])
    return step.notes


def view(analysis: Analysis, name: str) -> str:
    step = analysis.steps.get(name)
    if step is None:
        return ""
    if step.error:
        return paragraphs(f"{_WORDS[name][1]} {step.error}", role="alert")
    if not step.is_done:
        return working(name)
    names = list(analysis.steps)
    # Each fit of the table repeats its warnings. Those about new rows are news.
    earlier = [] if name in ("rows", "predict") else names[: names.index(name)]
    said = {message for other in earlier for message in messages(analysis, other)}
    results = "".join(step.displayed)
    own = results.replace("<br>", " ")  # a result repeats some warnings, a sentence to a line
    news = [m for m in messages(analysis, name) if m not in said and escape(m) not in own]
    notes = [f"Note: {message}" for message in dict.fromkeys(news)]
    return paragraphs(_opening(analysis, name, step), *notes) + results


def _opening(analysis: Analysis, name: str, step: Step) -> str:
    choices, names = analysis.choices, step.variables
    if name in ("table", "rows") and (
        source := choices.new_rows if name == "rows" else choices.source
    ):
        rows, columns = names[name].shape
        copy = f" A copy is kept as {source.path}." if source.is_upload else ""
        return f"{source.name}: {counted(rows, 'row')} and {counted(columns, 'column')}.{copy}"
    if name == "intervals":
        if analysis.method in KEEP_EVERY_TERM:
            return "This method keeps every term, so the intervals are those of a plain fit."
        return "For honest intervals the method chooses again, on half of the rows."
    if name == "check":
        if analysis.classes:
            return f"A check of the held-out predictions of {analysis.method}:"
        return "A check of the residuals of least squares on every predictor:"
    if name == "predict":
        count, total = names["predictions"].count(), len(names["predictions"])
        said = f"Predicted {count:,} of {counted(total, 'row')}: see {names['path']}."
        # With no prediction at all, a note may name an empty column, which filling would not mend.
        if count < total and choices.missing == "drop" and (count or not step.notes):
            said += (
                " The others have missing values. To predict them, fill those and compare again."
            )
        return said
    return ""


def shown(analysis: Analysis, name: str, result: Any) -> str:
    if not isinstance(result, Figure):
        return f'<div style="line-height: 1.5">{result._repr_html_()}</div>'
    if name == "compare":
        alt = "The held-out skill of each method, and how often it chose each term."
    elif analysis.classes:
        alt = "How well the held-out chances rank the rows, and how well they are calibrated."
    else:
        alt = "The residuals of least squares on every predictor."
    source = f"data:image/png;base64,{base64.b64encode(png(result)).decode()}"
    return f'<img class="coursekit-figure" style="max-width: 100%" alt="{alt}" src="{source}">'


def unpicked(analysis: Analysis) -> str:
    reasons = analysis.roles.unpicked if analysis.roles else {}
    lists = (
        f"{full_listing(name for name in reasons if reasons[name] == why)} ({why})"
        for why in dict.fromkeys(reasons.values())
    )
    return paragraphs(f"Unpicked for you: {'; '.join(lists)}." if reasons else "")


def advice(analysis: Analysis) -> str:
    """Why the menu of methods starts where it does."""
    if not analysis.methods:
        return ""
    found = analysis.steps["compare"].variables["found"]
    tied, first = tied_methods(found.table), simplest(found.table, found.notes)
    if BASELINE in tied:
        return paragraphs(
            "No method is clearly better than the mean, which ignores the predictors. Expect "
            f"little of any model. The menu starts at {first}."
        )
    if len(tied) == 1:
        return paragraphs(f"The menu starts at {first}, which is clearly the best on these folds.")
    return paragraphs(
        f"{len(tied)} methods tie, each with a gap under twice its gap_se: {', '.join(tied)}. The "
        f"menu starts at the simplest, {first}, which has the fewest terms."
    )
