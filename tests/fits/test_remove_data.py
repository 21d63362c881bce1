"""After remove_data a model predicts as before, and holds none of its rows."""

import gc
import inspect
import pickle
import types
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import pytest

import coursekit as ck

pytestmark = pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")
SIZES = 211, 1511  # no count of columns or steps is one of these


def rows(n, seed=0):
    """Every text that belongs to a row holds SECRET, and every number is one of a kind."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        rng.normal(size=(n, 3)), [f"SECRET row {i}" for i in range(n)], list("xzu")
    )
    table["g"], table["w"] = rng.choice(list("abc"), n), rng.uniform(1, 2, n)
    table["name"] = [f"SECRET {i}{'!' * (i % 5)}" for i in range(n)]
    table["firm"] = [f"SECRET firm {i // 5}" for i in range(n)]
    signal = table["x"] + table["z"] + (table["g"] == "b")
    table["y"] = rng.normal(signal, np.where(table["x"] > 0, 3, 0.3))
    table["bad"], table["kind"] = signal > rng.logistic(size=n), rng.choice(list("pqr"), n)
    table.loc[table.index[:9], "z"] = np.nan
    return table


NEW = rows(30, seed=1)
PLAIN = "x + z + g"
RICH = "I(x - x[x > 0].mean()) + scale(z) + g + cut(u, [-2, 0, 2]) + I(name.str.len())"
CLUSTERED = {"cov": "cluster", "groups": "firm"}
MODELS = {
    "ols": partial(ck.ols, f"y ~ {RICH} + x:g + I(2 * x)"),
    "weighted": partial(ck.ols, f"y ~ {PLAIN}", weights="w", missing="fill", **CLUSTERED),
    "fgls": partial(ck.fgls, f"y ~ {PLAIN}", cov="HC3"),
    "fgls, with a zero residual": lambda t: ck.fgls(
        "y ~ x + I(name == 'nobody') + one", t.assign(one=np.arange(len(t)) == 20)
    ),
    "logit": partial(ck.logit, f"bad ~ {RICH}", weights="w", **CLUSTERED),
    "firth": partial(ck.logit, f"bad ~ {PLAIN}", method="firth"),
    "multinomial": partial(ck.multinomial_logit, f"kind ~ {PLAIN}"),
    "best_subset": partial(ck.best_subset, f"y ~ {RICH}", criterion="cv", folds="firm"),
    "stepwise": partial(ck.stepwise, "y ~ x * g + z * u", weights="w", missing="fill"),
    "separated": lambda t: ck.stepwise(
        f"bad ~ {PLAIN}", t.assign(bad=t["bad"] | (t["g"] == "a")), family="binomial"
    ),
    "lasso": partial(ck.lasso, f"y ~ {RICH}", folds="firm", weights="w"),
    "binary lasso": partial(ck.lasso, f"bad ~ {PLAIN}", family="binomial", missing="fill", folds=3),
    **{name: partial(getattr(ck, name), f"y ~ {PLAIN}") for name in ("ridge", "pcr", "pls")},
    "adaptive": lambda t: ck.adaptive_stepwise(
        "y ~ x + z + g + C(cut(u, [-2, 0, 2]), Sum)", t, "w", validation=t
    ),
    "acp": partial(ck.acp, f"y ~ {PLAIN} + cut(u, [-2, 0, 2])", missing="fill"),
    "max_score": partial(ck.max_score, "bad ~ x + z", q=0),
    "csslr": partial(ck.csslr, f"bad ~ {RICH}", preset="2a"),
    "after_selection": lambda t: (
        ck.after_selection(f"y ~ {PLAIN}", t, "stepwise", groups="firm").fit
    ),
}
ARGUMENTS = {"by": ["cv1se"], "why": ["g"], "info_criteria": ["aic"], "t_test_pairwise": ["g"]}
ARGUMENTS |= {name: ["Intercept = 0"] for name in ("t_test", "f_test", "wald_test")}
NOT_TRIED = {"remove_data", "initialize", "set_null_options", "plot", "report"}


def use(model, name):
    member = getattr(model, name)
    return member(*ARGUMENTS.get(name, ())) if inspect.ismethod(member) else member


def use_everything(model):
    """Fill every cache. Gives the members that work."""
    working = []
    for name in dir(model):
        if name[0] != "_" and name not in NOT_TRIED:
            with suppress(Exception):
                use(model, name)
                working.append(name)
    return working


def reachable(root):
    """Every object that the model keeps alive, short of classes and modules."""
    found, waiting = {}, [root]
    while waiting:
        item = waiting.pop()
        if id(item) in found or isinstance(item, type | types.ModuleType):
            continue
        found[id(item)] = item
        if isinstance(item, types.FunctionType):
            waiting += [item.__closure__, item.__defaults__]
        elif isinstance(item, np.ndarray):
            waiting += [item.base, *(item.ravel() if item.dtype == object else ())]
        else:
            waiting += gc.get_referents(item)
    return found.values()


def traces(model, table):
    numbers = table[list("xzuwy")].stack().dropna().to_numpy()
    if hasattr(model, "splits"):  # acp splits at a value from the table, which new rows need
        numbers = np.setdiff1d(numbers, [node.cut for node in model._tree.walk()])
    found, stored = [], pickle.dumps(model)
    for item in reachable(model):
        if isinstance(item, np.ndarray):
            is_copied = item.dtype == float and np.isin(item, numbers).any()
            is_long = item.ndim and max(item.shape) > 150  # a path has 100 steps
            found += [item] if is_copied or is_long else []
        elif isinstance(item, float | str):
            found += (
                [item] if (item in numbers if isinstance(item, float) else "SECRET" in item) else []
            )
    planted = [
        b"SECRET",
        *(x.tobytes() for x in numbers),
        *(x.byteswap().tobytes() for x in numbers),
    ]
    return found + [each for each in planted if each in stored]


def predictions(model):
    new, fit = NEW.assign(one=0), getattr(model, "fit", model)
    frames = [model.predict(new)] + (
        [] if fit is None else [fit.get_prediction(new).summary_frame()]
    )
    return np.concatenate([np.ravel(frame) for frame in frames])


@pytest.mark.parametrize("name", MODELS)
def test_no_row_is_left_and_the_model_predicts_and_displays_as_before(name):
    table = rows(SIZES[0])
    model = MODELS[name](table)
    use_everything(model), use_everything(getattr(model, "fit", None))
    expected, shown = predictions(model), (repr(model), model._repr_html_())
    assert traces(model, table) and np.isfinite(expected).any()
    assert model.remove_data() is None and model.remove_data() is None
    assert traces(model, table) == []
    for each in (model, pickle.loads(pickle.dumps(model))):
        np.testing.assert_array_equal(predictions(each), expected)
        assert (repr(each), each._repr_html_()) == shown


@pytest.mark.parametrize("name", MODELS)
def test_each_member_works_or_names_remove_data_and_the_size_does_not_grow(name):
    model, larger = (MODELS[name](rows(n)) for n in SIZES)
    working = use_everything(pickle.loads(pickle.dumps(model)))
    model.remove_data(), larger.remove_data()
    # One byte a row would fail. A search may choose more terms, or take more steps.
    allowed = np.diff(SIZES)[0] * (4 if hasattr(model, "selected") else 0.1)
    assert len(pickle.dumps(larger)) - len(pickle.dumps(model)) < allowed
    refused = []
    for member in working:
        try:
            use(model, member)
        except ValueError as error:
            refused.append(member)
            assert "remove_data" in str(error), member
    if hasattr(model, "selected"):
        assert refused == ["groups"] * (name == "acp") and model.plot()
    else:
        assert {"fittedvalues", "predict"} <= set(refused)
        assert not {"conf_int", "cov_params", "t_test", "wald_test", "aic"} & set(refused)


def test_functions_that_need_the_rows_name_remove_data():
    table = rows(SIZES[0])
    fit, chances, search = (MODELS[name](table) for name in ("fgls", "firth", "csslr"))
    for model in (fit, chances, search):
        model.remove_data()
    functions = [ck.anova, ck.vif, ck.bootstrap, ck.plots.residuals]
    calls = [partial(f, each) for f in functions for each in (fit, chances, search.fit)]
    calls += [partial(f, fit) for f in (ck.white, ck.breusch_pagan)]
    for call in (*calls, partial(ck.likelihood_ratio, chances, chances), search.report):
        with pytest.raises(ValueError, match="remove_data"):
            call()


def test_a_models_relatives_keep_their_rows():
    lasso = MODELS["lasso"](table := rows(SIZES[0]))
    before = lasso.by("cv1se")
    lasso.remove_data()
    after = lasso.by("cv1se")
    assert len(before.fit.resid) == before.fit.nobs and traces(after, table) == []
    np.testing.assert_array_equal(after.predict(NEW), before.predict(NEW))
    with pytest.raises(ValueError, match="remove_data"):
        _ = after.fit
    before.fit.remove_data()
    assert len(before.by("cv").fit.resid)


def test_a_fit_and_its_robust_twin_lose_their_rows_apart():
    fit = ck.ols(f"y ~ {PLAIN}", table := rows(SIZES[0]))
    twin = fit.get_robustcov_results("cluster", groups=table["firm"])
    twin.remove_data()
    assert traces(twin, table) == [] and len(fit.resid) == len(fit.get_influence().resid)
    fit.remove_data()
    assert traces(fit, table) == []


@pytest.mark.parametrize(
    ("method", "formula"),
    [(ck.ols, "y ~ 1"), (ck.ols, "y ~ x - 1"), (ck.ols, "I(2 * x) ~ x"), (ck.logit, "bad ~ 1")],
)
def test_a_fit_of_three_rows_loses_them_in_silence(method, formula, recwarn):
    fit = method(formula, table := rows(3).assign(bad=[0, 1, 1]))
    fit.remove_data()
    assert not recwarn and traces(fit, table) == [] and "3 rows" in repr(fit)


def test_a_lasso_whose_terms_have_no_plain_fit_loses_its_rows_too():
    table = rows(SIZES[0]).assign(bad=lambda t: t["x"] > 0)
    lasso = ck.lasso("bad ~ x + u", table, family="binomial", penalty=0.01)
    lasso.remove_data()
    assert traces(lasso, table) == [] and lasso.predict(NEW).notna().all()


def test_compare_does_not_guess_the_scale_of_a_model_without_rows():
    def emptied(own, formula, table):
        (fit := ck.ols(own, table)).remove_data()
        return fit

    table = ck.load("wage1")
    found = ck.compare("wage ~ educ", table, {"a": "ols", "b": partial(emptied, "wage ~ educ")})
    assert found.table["gap"].drop("mean").eq(0).all()
    with pytest.raises(ValueError, match="before remove_data"):
        ck.compare("wage ~ educ", table, {"log": partial(emptied, "log(wage) ~ educ")})
