"""One HTML page, with no script and no outside file, for a model reviewer's records."""

from __future__ import annotations

import base64
import hashlib
from html import escape
from importlib.metadata import version
from typing import Any

import pandas as pd

from coursekit._core.display import number
from coursekit._core.style import png
from coursekit._design import Design
from coursekit._selection.csslr.explanation import Record, explain, model_name
from coursekit._selection.csslr.plot import search_plane

_STYLE = """
body { font: 15px/1.45 sans-serif; max-width: 75em; margin: 2em auto; padding: 0 1em; color: #222 }
table { border-collapse: collapse; margin: 0.6em 0; font-size: 13px }
th, td { border-bottom: 1px solid #ddd; padding: 2px 8px; text-align: left; vertical-align: top }
img { max-width: 100% }
"""
_KEY = (
    "A candidate is a parent model with one more term. It is an improvement when it fails no rule. "
    "coefficient_p tests the new term; calibration_p is Spiegelhalter's test; auc_p (DeLong) and "
    "brier_p (Redelmeier) compare it with its parent, or in the standings with a leading model. "
    "All figures come from the rows used in the search, so they flatter the chosen model."
)


def html_report(
    record: Record, design: Design, signs: dict[str, int], facts: list[str], fit_html: str
) -> str:
    settings = record.settings
    title = escape(f"CSSLR for {design.response}")
    picture = base64.b64encode(png(search_plane(record.path, record.standings))).decode("ascii")
    fingerprint = hashlib.sha256(design.X.tobytes() + design.y.tobytes()).hexdigest()
    choices = {
        **{name: value for name, value in vars(settings).items() if name != "levels"},
        **{f"level: {name}": f"{level:g}" for name, level in settings.levels.items()},
        **{f"expected sign: {name}": f"{sign:+d}" for name, sign in signs.items()},
        "coursekit version": version("coursekit"),
        "SHA-256 of the numbers used": fingerprint,
    }
    reasons = pd.DataFrame(
        {"term": design.terms, "outcome": [explain(record, t).reason for t in design.terms]}
    )
    parts = [
        f"<!doctype html><html lang='en'><meta charset='utf-8'><title>{title}</title>",
        f"<style>{_STYLE}</style><h1>{title}</h1>",
        *(f"<p>{escape(line)}</p>" for line in facts),
        f"<h2>The chosen model</h2>{fit_html}",
        f"<img alt='The search, by AUC and Brier score' src='data:image/png;base64,{picture}'>",
        f"<h2>Every term</h2>{_table(reasons)}",
        f"<h2>Settings</h2>{_table(pd.DataFrame(choices.items(), columns=['setting', 'value']))}",
        f"<h2>Every step</h2><p>{escape(_KEY)}</p>",
    ]
    records = {
        "Candidates": record.path.drop(columns=["terms", "improved"]),
        "Trimmed": record.trims,
        "Standings": record.standings,
    }
    for step in record.path["step"].unique():
        for heading, table in records.items():
            if len(rows := table[table["step"] == step].drop(columns="step")):
                parts.append(f"<h3>Step {step}: {heading.lower()}</h3>{_table(rows)}")
    return "\n".join([*parts, "</html>"])


def _table(table: pd.DataFrame) -> str:
    def cell(column: str, value: Any) -> str:
        if isinstance(value, list):
            return ", ".join(value) or "none" if column == "failed" else model_name(value)
        return "" if pd.isna(value) else number(value)

    text = {column: [cell(column, value) for value in table[column]] for column in table}
    return pd.DataFrame(text).to_html(index=False, border=0)
