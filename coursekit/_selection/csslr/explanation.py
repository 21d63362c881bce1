"""Putting a term's record into words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from coursekit._core.display import Displayed, Report
from coursekit._selection.csslr.settings import Settings

_FAILURES = {
    "coefficient": "its coefficient is not significant",
    "sign": "its slope has the wrong sign",
    "calibration": "the calibration test fails",
    "aic": "AIC does not fall",
    "bic": "BIC does not fall",
    "auc": "the AUC is not significantly better",
    "brier": "the Brier score is not significantly better",
    "separation": "the model separates the classes, so it has no finite estimate",
    "aliased": "a term would be aliased (constant, or a combination of the model's other columns)",
    "no convergence": "the fit did not converge",
}
_FATES = {
    "leading": "a model with it led, but was later overtaken",
    "equivalent": "a model with it was equivalent to the leaders, but was later overtaken",
    "inferior": "a model with it was dropped as inferior to the leaders",
    "over max_models": "a model with it was dropped to keep within max_models",
}


class Record(NamedTuple):
    """What a search tried and decided, as its result gives it."""

    selected: list[str]
    equivalent: list[list[str]]
    path: pd.DataFrame
    trims: pd.DataFrame
    standings: pd.DataFrame
    settings: Settings


@dataclass(frozen=True, repr=False, eq=False)
class Explanation(Displayed):
    """`reason` is the answer in a sentence, and `trials` the term's rows of the path."""

    term: str
    reason: str
    trials: pd.DataFrame

    def _report(self) -> Report:
        failed = self.trials["failed"].map(lambda rules: ", ".join(rules) or "none")
        by_step = failed.groupby(self.trials["step"])
        table = pd.DataFrame(
            {
                "tried": by_step.size(),
                "fewest rules failed": by_step.agg(lambda s: min(s, key=_length)),
            }
        )
        return Report(self.term, [self.reason], table if len(table) else None)


def _length(rules: str) -> int:
    return 0 if rules == "none" else 1 + rules.count(",")


def model_name(terms: list[str]) -> str:
    return " + ".join(terms) or "the intercept alone"


def explain(record: Record, term: str) -> Explanation:
    trials = record.path[[name == term for name in record.path["term"]]]
    return Explanation(term, _reason(record, term, trials), trials)


def _reason(record: Record, term: str, trials: pd.DataFrame) -> str:
    if term in record.selected:
        return (
            "It is in the model, and first passed every rule at step "
            f"{trials['step'][trials['improved']].min()}."
        )
    if others := [terms for terms in record.equivalent if term in terms]:
        return (
            "It is not in the first leading model, but it is in an equivalent one: "
            f"{model_name(others[0])}."
        )
    # The nearest thing to the question asked is the latest attempt to add it to the winner.
    onto_winner = trials[[parent == record.selected for parent in trials["parent"]]]
    last = next((onto_winner if len(onto_winner) else trials).tail(1).itertuples())
    tried = f"At step {last.step} it was added to {model_name(last.parent)}"
    if last.failed:
        causes = "; ".join(_in_words(rule, last, record.settings) for rule in last.failed)
        return f"{tried}, and rejected: {causes}.{_earlier_fate(record, term)}"
    return f"{tried}, and passed every rule.{_earlier_fate(record, term)}"


def _earlier_fate(record: Record, term: str) -> str:
    """What last happened to a model that held the term."""
    trims, standings = record.trims.itertuples(), record.standings.itertuples()
    fates = [(row.step, f"it was trimmed ({row.reason})") for row in trims if row.term == term]
    fates += [(row.step, _FATES[row.status]) for row in standings if term in row.terms]
    if not fates:
        return ""
    step, fate = max(fates, key=lambda entry: entry[0])
    return f" At step {step} {fate}."


def _in_words(rule: str, trial: Any, settings: Settings) -> str:
    if rule == "vif":
        return f"a variance inflation of {trial.vif:.3g} is past the limit of {settings.max_vif:g}"
    if rule in settings.levels:
        pvalue, level = getattr(trial, f"{rule}_p"), settings.levels[rule]
        return f"{_FAILURES[rule]} (p = {pvalue:.2g}, level {level:g})"
    return _FAILURES[rule]
