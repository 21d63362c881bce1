"""The presets of the paper's Table 2, and the user's changes to them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from coursekit._core.messages import suggestion
from coursekit._design import Design

PRESETS = ("1a", "1b", "2a", "2b")


@dataclass(frozen=True)
class Settings:
    preset: str
    rules: str
    decision: str
    levels: dict[str, float]
    max_vif: float
    max_steps: int
    max_models: int | None

    @property
    def by_text(self) -> bool:
        return self.rules == "text"


def read_settings(
    preset: str,
    rules: str,
    decision: str | None,
    levels: Mapping[str, float] | None,
    max_vif: float,
    max_steps: int,
    max_models: int | None,
) -> Settings:
    decision = decision or {"a": "or", "b": "and"}[preset[1]]
    if max_models is None and rules == "package":
        max_models = 10

    improvement, calibration = (0.05, 0.5) if preset[0] == "1" else (0.1, 0.1)
    equivalence = improvement if rules == "text" else 0.1
    chosen = {
        "coefficient": 0.05,
        "calibration": calibration,
        "auc": improvement,
        "brier": improvement,
    }
    chosen |= {"trim_coefficient": 0.05, "trim_auc": 0.025, "trim_brier": 0.025}
    chosen |= {"equivalent_auc": equivalence, "equivalent_brier": equivalence}
    for name, level in _by_name(levels).items():
        if name not in chosen:
            raise ValueError(f"There is no level named {name!r}. {suggestion(name, chosen)}")
        if isinstance(level, bool) or not isinstance(level, Real) or not 0 <= float(level) <= 1:
            raise ValueError(
                f"The level {name!r} must be from 0 to 1, not {level!r}. For 5%, write 0.05."
            )
        chosen[name] = float(level)
    return Settings(preset, rules, decision, chosen, max_vif, max_steps, max_models)


def read_signs(design: Design, signs: Mapping[str, Any] | None) -> dict[int, int]:
    """From a column's position in the design to the sign expected of its slope."""
    meanings, expected = {"+": 1, "-": -1, 1: 1, -1: -1}, {}
    for name, sign in _by_name(signs).items():
        if not isinstance(sign, str | Real) or sign not in meanings:
            raise ValueError(f"The sign of {name!r} must be '+', '-', 1 or -1, not {sign!r}.")
        if name in design.columns:
            columns = [design.columns.index(name)]
        else:
            columns = design.find_terms("signs", [name])[design.term_of].nonzero()[0].tolist()
        if len(columns) > 1:
            raise ValueError(
                f"{name!r} has {len(columns)} slopes, so it has no one sign. Give a sign for a "
                f"single column, such as {design.columns[columns[0]]!r}."
            )
        expected[columns[0]] = meanings[sign]
    return expected


def _by_name(value: Any) -> dict[str, Any]:
    return {} if value is None else {str(name): entry for name, entry in value.items()}
