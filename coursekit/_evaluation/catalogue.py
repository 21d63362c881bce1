"""The methods that can be asked for by name, which of them suit a table, and how to call one."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from coursekit._core.arguments import FUNCTION, VALIDATION, instance_of
from coursekit._core.folds import deal
from coursekit._core.messages import check_choice, warn
from coursekit._design import Design, build_design, full_rank
from coursekit._fits.least_squares import ols
from coursekit._fits.logistic.method import limiting_fit, logit
from coursekit._selection.acp.method import acp
from coursekit._selection.adaptive.method import adaptive_stepwise
from coursekit._selection.adaptive.result import AdaptiveSelection
from coursekit._selection.csslr.method import csslr
from coursekit._selection.max_score.method import max_score
from coursekit._selection.shrinkage.method import lasso, pcr, pls, ridge
from coursekit._selection.subsets.method import best_subset, stepwise

Method = Callable[..., Any]  # of a formula and a table

METHOD = instance_of(str, "a method's name") | FUNCTION
BASELINE = "mean"
# A lone dot is "every other column". Quoted text is matched only so that it is passed over.
_DOT = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'|(?P<dot>(?<![\w.)\]`])\.(?![\w.]))""")
_SECONDS = 10  # for one exact search
_MOST_EXACT_COLUMNS = 40
_MOST_EXACT_BINARY_COLUMNS = 12


def _logit_or_its_limit(
    formula: str, table: Any, weights: Any = None, missing: str = "drop"
) -> Any:
    """A fold can leave a rare level with one class only. As in a search, that costs no model."""
    with suppress(ValueError):
        return logit(formula, table, weights, missing=missing)
    fit = limiting_fit(full_rank(build_design(formula, table, weights, "binary", missing))[0])
    warn(fit._notes[-1])
    return fit


_NUMERIC: dict[str, Method] = {
    "ols": ols,
    "best_subset": partial(best_subset, all_sizes=False, time_limit=_SECONDS),
    "stepwise": stepwise,
    "ridge": ridge,
    "lasso": lasso,
    "elastic_net": partial(lasso, l1_ratio=0.5),
    "pcr": pcr,
    "pls": pls,
    "adaptive_stepwise": adaptive_stepwise,
    "acp": partial(acp, time_limit=_SECONDS),
}
_BINARY: dict[str, Method] = {
    "logit": _logit_or_its_limit,
    "best_subset": partial(best_subset, family="binomial", all_sizes=False, time_limit=_SECONDS),
    "stepwise": partial(stepwise, family="binomial", whole_path=False),
    "ridge": partial(ridge, family="binomial"),
    "lasso": partial(lasso, family="binomial"),
    "elastic_net": partial(lasso, family="binomial", l1_ratio=0.5),
    "adaptive_stepwise": adaptive_stepwise,
    "csslr": csslr,
    "max_score": partial(max_score, tolerance="paper", time_limit=_SECONDS),
}


def labelled(methods: Any, design: Design) -> dict[str, Any]:
    """Each name, formula or function under its label."""
    if methods is None:
        methods = _suited(design)
    if not isinstance(methods, Mapping):
        methods = {name: name for name in ([methods] if isinstance(methods, str) else methods)}
    if not methods or BASELINE in methods:
        raise ValueError(f"methods needs at least one entry, and none named {BASELINE!r}.")
    return {str(name): method for name, method in methods.items()}


def is_formula(method: Any) -> bool:
    return isinstance(method, str) and "~" in method


def formula_method(formula: str, design: Design) -> Method:
    """A method that fits this formula, whichever one it is called with."""
    return partial(_fit_own, _logit_or_its_limit if design.classes else ols, formula)


def _fit_own(
    fit: Method, own: str, formula: str, table: Any, weights: Any = None, missing: str = "drop"
) -> Any:
    return fit(own, table, weights, missing=missing)


def _suited(design: Design) -> list[str]:
    # Maximum score needs a first column that the user has chosen, and the elastic net a mixture.
    unsuited = ["max_score", "elastic_net"]
    if design.p > (_MOST_EXACT_BINARY_COLUMNS if design.classes else _MOST_EXACT_COLUMNS):
        unsuited += ["best_subset", "acp"]
    return [
        name
        for name, method in known_methods(design).items()
        if name not in unsuited and (design.weights is None or takes(method, "weights"))
    ]


def known_methods(design: Design) -> dict[str, Method]:
    return _BINARY if design.classes else _NUMERIC


def as_method(method: str | Method, design: Design, **options: Any) -> Method:
    """Look a name up, and set the options that the function takes and has not had set."""
    if not callable(method):
        known = known_methods(design)
        check_choice(f"For the response {design.response!r}, a method", method, known)
        if design.weights is not None and not takes(known[method], "weights"):
            raise ValueError(f"{method} takes no weights. Leave it out, or the weights.")
        method = known[method]
    given = getattr(method, "keywords", {})
    taken = {k: value for k, value in options.items() if takes(method, k) and k not in given}
    return partial(method, **taken) if taken else method


def takes(method: Method, argument: str) -> bool:
    try:
        return argument in inspect.signature(method).parameters
    except ValueError:  # some compiled functions have no signature
        return False


def without_in_dot(formula: str, names: tuple[str, ...]) -> str:
    """Write the columns of weights or groups out of `.`, so that any method leaves them out."""
    if not names:
        return formula
    rest = "(. - " + " - ".join(f"`{name}`" for name in names) + ")"
    return _DOT.sub(lambda found: rest if found["dot"] else found[0], formula)


def inner_split(
    method: Method, clusters: np.ndarray, events: np.ndarray | None, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """The argument that keeps these clusters whole in a method's own held-out rows.

    With a cluster on both sides, the method would take its shared noise for signal. Folds that
    the user has laid out are left as they are.
    """
    clusters = np.unique(clusters, return_inverse=True)[1]
    count = int(clusters.max()) + 1
    if count < 2 or not takes(method, "folds"):
        return {}
    settings = {name: p.default for name, p in inspect.signature(method).parameters.items()}
    if settings.get("criterion") == "validation":
        if not isinstance(share := settings.get("validation"), Real):
            return {}
        VALIDATION.check("validation", share)
        held = np.clip(round(float(share) * count), 1, count - 1)
        return {"validation": deal(clusters, count, rng) < held}
    if not isinstance(folds := settings["folds"], Integral) or int(folds) < 2:
        return {}
    return {"folds": deal(clusters, min(int(folds), count), rng, events)}


def own_terms(model: Any) -> list[str] | None:
    """The terms that a search chose or a fit holds, or None if the model does not tell."""
    if (selected := getattr(model, "selected", None)) is not None:
        return list(selected)
    if isinstance(design := getattr(model, "_design", None), Design):
        return design.terms
    data = getattr(getattr(model, "model", None), "data", None)  # of a statsmodels formula
    layout = getattr(data, "model_spec", None) or getattr(data, "design_info", None)
    if layout is None:
        return None
    names = getattr(layout, "term_names", None) or map(str, layout.terms)
    return [name for name in names if name not in ("Intercept", "1")]


def chosen_terms(model: Any) -> list[str] | None:
    """As `own_terms`, but the adaptive search's products give the terms that they are made of."""
    if not isinstance(model, AdaptiveSelection):
        return own_terms(model)
    base, pairs = model._design.encoder, model._design.sources
    terms = {base.origins[j - 1][0] for j in pairs.ravel() if j}
    return [base.formula.name(base.formula.terms[term]) for term in sorted(terms)]
