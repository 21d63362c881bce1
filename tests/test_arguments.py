"""Every public argument is declared, and the declarations are what is enforced."""

import inspect
import pickle
import typing

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from coursekit._core.arguments import SWITCH
from tests.support import correlated_table

FUNCTIONS = {
    name: function
    for module in (ck, ck.simulate)
    for name in module.__all__
    if inspect.isfunction(function := getattr(module, name))
}
TABLE = correlated_table(0, 40, 3, [1]).assign(firm=np.arange(40) % 8, year=np.arange(40) // 8)


def parameters(function):
    return inspect.signature(function).parameters


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_declared_and_every_default_is_allowed(name):
    function = FUNCTIONS[name]
    assert set(getattr(function, "_rules", {})) == set(parameters(function))
    for argument, rule in function._rules.items():
        default = parameters(function)[argument].default
        is_unset = default is inspect.Parameter.empty or (default is None and rule.is_deferred)
        assert is_unset or rule.allows(default), argument
        assert not rule.allows(object()), argument
    assert pickle.loads(pickle.dumps(function)) is function


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_option_that_is_true_or_false_refuses_other_values_by_name(name):
    hints = typing.get_type_hints(function := FUNCTIONS[name])
    for argument in (a for a in parameters(function) if hints[a] in (bool, bool | None)):
        for value in ("False", "", 2, np.nan, [True], np.array([True, False]), pd.NA):
            with pytest.raises(ValueError, match=f"^{argument} must be True or False"):
                function(**{argument: value})


@pytest.mark.parametrize("name", ck.estimators.__all__)
def test_every_argument_of_an_estimator_is_checked_when_it_is_fitted(name):
    kind, X = getattr(ck.estimators, name), TABLE[["x0", "x1"]]
    y = TABLE["y"] > 0 if name.endswith("Classifier") else TABLE["y"]
    for argument in kind().get_params():
        used = {"criterion": "cv"} if argument in ("folds", "seed") and "Regr" in name else {}
        with pytest.raises(ValueError, match=f"^{argument} must be"):
            kind(**used, **{argument: object()}).fit(X, y)


def test_numpy_booleans_and_zero_and_one_are_switches():
    assert not SWITCH.allows(None)
    for values, rows in [((False, np.False_, 0, np.int64(0)), 1), ((True, np.True_, 1), 6)]:
        for value in values:
            assert len(ck.best_subset("y ~ .", TABLE, all_sizes=value).path) == rows


def test_a_results_switches_refuse_text_too():
    for method, argument in [
        (ck.results.CsslrSelection.report, "overwrite"),
        (ck.results.AdaptiveSelection.predict, "clip"),
    ]:
        with pytest.raises(ValueError, match=f"^{argument} must be True or False"):
            method(None, **{argument: "no"})


def test_an_argument_is_checked_in_any_position_and_an_unknown_one_is_pythons_error():
    with pytest.raises(ValueError, match=r"^all_sizes must be True or False, not 'no'\.$"):
        ck.best_subset("y ~ .", TABLE, "bic", None, (), "no")
    with pytest.raises(TypeError, match=r"lasso.. got an unexpected keyword argument 'alpha'"):
        ck.lasso("y ~ .", TABLE, alpha=1)


def test_an_argument_that_a_call_does_not_use_may_be_anything():
    ck.lasso("y ~ .", TABLE, 0.1, folds=None, seed=None)
    ck.stepwise("y ~ .", TABLE, folds=0, validation=None, seed=np.random.default_rng(0))
    with pytest.raises(ValueError, match="seed must be a whole number"):
        ck.lasso("y ~ .", TABLE, seed=None)


@pytest.mark.parametrize(
    "groups",
    [["firm", "year"], ("firm", "year"), TABLE[["firm", "year"]], TABLE.to_numpy()[:, -2:]],
)
def test_two_columns_of_clusters_are_refused_by_name(groups):
    for call in (
        lambda: ck.ols("y ~ x0", TABLE, cov="cluster", groups=groups),
        lambda: ck.fgls("y ~ x0", TABLE, cov="cluster", groups=groups),
        lambda: ck.logit("I(y > 0) ~ x0", TABLE, cov="cluster", groups=groups),
        lambda: ck.bootstrap(ck.ols("y ~ x0", TABLE), groups=groups),
        lambda: ck.stability("y ~ x0", TABLE, "lasso", groups=groups),
        lambda: ck.after_selection("y ~ x0", TABLE, "lasso", groups=groups),
    ):
        with pytest.raises(ValueError, match=r"^groups must be.*two columns at once"):
            call()
