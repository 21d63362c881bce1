"""What becomes of every public member of every result when the table changes only in form.

A column is rescaled or shifted, rows and terms are reordered, or the index repeats. Each member
is classed here as unchanged, as transformed by a stated law, or as refused. A member that has no
class fails the test, so a new one, ours or statsmodels', cannot arrive unexamined.

The plain table is well conditioned, and the other files hold its results to R and statsmodels.
"""

import io
import pickle
from dataclasses import dataclass
from functools import cache, partial
from math import comb

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import coursekit as ck
from coursekit._design import build_design
from coursekit._fits.logistic.method import limiting_fit
from tests.fits.reference import COVARIANCES, TABLE

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::FutureWarning"),
    pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.InvalidTestWarning"),
]
# x is a whole number, so that its powers are exact as calendar years too.
PLAIN = TABLE.assign(
    x=(2 * TABLE["x"]).round() - 6, kind=TABLE["w"].clip(upper=3), fold=TABLE.index % 4
)
POWERS = ["Intercept", "x", "I(x**2)", "I(x**3)"]
N, NEW = len(PLAIN), slice(10, 16)


@dataclass(frozen=True)
class Change:
    """x and z are multiplied by their units, and then moved by their origins."""

    x_unit: float = 1.0
    z_unit: float = 1.0
    x_origin: float = 0.0
    z_origin: float = 0.0
    is_reordered: bool = False
    index_repeats: bool = False

    @property
    def rows(self):
        """Backwards, since that is the one other order in which HAC errors mean the same."""
        return np.arange(N)[:: -1 if self.is_reordered else 1]

    def recoded(self, table):
        x, z = table["x"] * self.x_unit + self.x_origin, table["z"] * self.z_unit + self.z_origin
        return table.assign(x=x, z=z)

    @property
    def table(self):
        table = self.recoded(PLAIN).iloc[self.rows]
        return table.set_axis(table.index % 50) if self.index_repeats else table

    def formula(self, response, terms):
        return f"{response} ~ {' + '.join(terms[:: -1 if self.is_reordered else 1])}"

    def matrix(self, new_names, old_names):
        """T, for which the new coefficients are T times the old. This is algebra, and no fit."""
        names = list(dict.fromkeys([*old_names, *POWERS, "z"]))
        T = pd.DataFrame(np.eye(len(names)), names, names)
        for high, column in enumerate(POWERS):
            for low, row in enumerate(POWERS[: high + 1]):
                T.loc[row, column] = (
                    comb(high, low) * (-self.x_origin) ** (high - low) / self.x_unit**high
                )
        T.loc[["Intercept", "z"], "z"] = np.array([-self.z_origin, 1]) / self.z_unit
        return T.loc[list(new_names), list(old_names)].to_numpy()


NONE = Change()
CHANGES = {
    "units": Change(x_unit=2.0**-20, z_unit=1e11),
    "origin": Change(x_origin=2015, z_origin=1e6),
    "order": Change(is_reordered=True),
    "index": Change(index_repeats=True),
}


def public(result):
    return sorted(name for name in dir(result) if not name.startswith("_"))


def assert_same(found, expected, name):
    """Equal labels, or numbers that agree to five digits of each, however small it is."""
    if isinstance(expected, dict | tuple):
        assert len(found) == len(expected), name
        for key in expected if isinstance(expected, dict) else range(len(expected)):
            assert_same(found[key], expected[key], f"{name}[{key}]")
    elif isinstance(expected, str | list | None):
        assert found == expected, name
    else:
        found, expected = np.asarray(found, dtype=float), np.asarray(expected, dtype=float)
        assert found.shape == expected.shape, name
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=0, err_msg=name)


def rounded(values):
    """For numbers of natural size 1, some of which are zero but for rounding."""
    return 1 + np.abs(values := np.asarray(values, dtype=float)) + values / 2


# The fits. A law takes a `Pair` and a member's name, and returns what was found and expected.

TERMS = ["g", "x", "I(x**2)", "I(x**3)", "z"]


def limit(formula, table):
    return limiting_fit(build_design(formula, table, kind="binary"))


def probit(formula, table):
    return limiting_fit(build_design(formula, table, kind="binary"), probit=True)


FITS = {
    **{
        f"{prefix}{method.__name__} {cov}": (partial(method, weights=weights, **options), response)
        for method, response in [(ck.ols, "y"), (ck.logit, "event")]
        for prefix, weights in [("", None), ("weighted ", "w")]
        for cov, options in COVARIANCES.items()
    },
    "fgls classical": (ck.fgls, "y"),
    "fgls cluster": (partial(ck.fgls, **COVARIANCES["cluster"]), "y"),
    "firth": (partial(ck.logit, method="firth"), "rare"),
    "weighted firth": (partial(ck.logit, weights="w", method="firth"), "event"),
    "probit": (probit, "event"),
    "limit": (limit, "rare"),
    "multinomial": (ck.multinomial_logit, "kind"),
}


class Side:
    """One fit, with what its methods need as arguments."""

    def __init__(self, kind, change):
        self.kind, self.change, self.table = kind, change, change.table
        method, response = FITS[kind]
        self.fit = method(change.formula(response, TERMS), self.table)
        self.smaller = self.nested = method(f"{response} ~ g + x", self.table)
        if "fgls" in kind:  # a comparison of likelihoods needs the same weights
            self.nested = ck.ols("y ~ g + x", self.table, self.fit.model.weights)
        self.names, self.new = self.fit.model.exog_names, change.recoded(PLAIN[NEW])
        self.equations = np.size(self.fit.params) // len(self.names)
        self.values = {}

    def picking(self, *names):
        rows = np.eye(len(self.names))[[self.names.index(name) for name in names]]
        return np.kron(np.eye(self.equations), rows)

    @property
    def cubic(self):
        """The constraints that x has no effect."""
        return self.picking(*POWERS[1:])

    @property
    def differences(self):
        """Contrasts between the rows of X for some new rows, whose terms cancel heavily."""
        x, z = self.new["x"], self.new["z"]
        rows = (
            np.column_stack([x, x**2, x**3, z])[[0, 1, 2]] - np.column_stack([x, x**2, x**3, z])[5]
        )
        return np.kron(np.eye(self.equations), rows) @ self.picking(*POWERS[1:], "z")

    def get(self, name):
        """A member's value. A dot leads on to a member of that value."""
        if name not in self.values:
            owner, _, member = name.rpartition(".")
            owner = self.get(owner) if owner else self.fit
            self.values[name] = (
                CALLS[name](self, owner) if name in CALLS else getattr(owner, member)
            )
        return self.values[name]


@cache
def plain_side(kind):
    return Side(kind, NONE)


class Pair:
    def __init__(self, kind, change):
        self.old, self.new, self.change = plain_side(kind), Side(kind, change), change
        self.T = change.matrix(self.new.names, self.old.names)
        self.whole_T = np.kron(np.eye(self.old.equations), self.T)
        # The coefficients that mean what they did, apart from their units.
        self.kept = np.flatnonzero(np.count_nonzero(self.T, axis=1) == 1)
        self.were = np.abs(self.T[self.kept]).argmax(axis=1)
        self.units = self.T[self.kept, self.were]

    def values(self, name):
        return self.new.get(name), self.old.get(name)

    @property
    def inverse(self):
        """T⁻¹, from the opposite change. No change here has both units and origins."""
        c = self.change
        back = Change(1 / c.x_unit, 1 / c.z_unit, -c.x_origin, -c.z_origin)
        return np.kron(np.eye(self.old.equations), back.matrix(self.old.names, self.new.names))

    def errors(self, covariance="cov_params"):
        V = self.whole_T @ np.asarray(self.old.get(covariance)) @ self.whole_T.T
        errors = np.sqrt(np.diag(V)).reshape(np.shape(self.old.fit.params), order="F")
        is_infinite = np.abs(self.T) @ np.isnan(np.asarray(self.old.fit.bse)) > 0
        return np.where(is_infinite, np.nan, errors)

    @property
    def params(self):
        return self.T @ np.asarray(self.old.fit.params)

    @property
    def distribution(self):
        fit = self.old.fit
        return (
            stats.t(getattr(fit, "df_resid_inference", fit.df_resid)) if fit.use_t else stats.norm
        )


def unchanged(pair, name):
    return pair.values(name)


def by_row(pair, name):
    """One entry for each row, which follows that row and bears its label."""
    found, old = pair.values(name)
    if isinstance(old, pd.Series | pd.DataFrame):
        assert found.index.equals(pair.new.table.index), name
    return rounded(found), rounded(old)[pair.change.rows]


def coefficients(pair, name):
    found, old = pair.values(name)
    return found, pair.T @ np.asarray(old)


def coefficients_by_row(pair, name):
    found, old = pair.values(name)
    expected = old[pair.change.rows] @ pair.T.T
    sizes = np.abs(expected).mean(axis=0)
    return rounded(found / sizes), rounded(expected / sizes)


def covariance(pair, name):
    found, old = pair.values(name)
    expected = pair.whole_T @ np.asarray(old) @ pair.whole_T.T
    sizes = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    return rounded(found / sizes), rounded(expected / sizes)


def errors(pair, name):
    return pair.new.get(name), pair.errors("cov_params" if name == "bse" else f"cov_{name[:3]}")


def ratios(pair, name):
    return pair.new.get(name), pair.params / pair.errors()


def pvalues(pair, name):
    return pair.new.get(name), 2 * pair.distribution.sf(np.abs(pair.params / pair.errors()))


def intervals(pair, name):
    reach = pair.distribution.ppf(0.975) * pair.errors()
    limits = [(pair.params + sign * reach).ravel("F") for sign in (-1, 1)]
    return pair.new.get(name), np.column_stack(limits)


def each_coefficient(pair, name, power=1):
    """A row for each coefficient. Those that keep their meaning change only by their units."""
    found, old = (np.asarray(value) for value in pair.values(name))
    return found[pair.kept], (old[pair.were].T * pair.units**power).T


def each_slope(pair, name, power=1):
    """The same, with no row for the intercept."""
    found, old = (np.asarray(value) for value in pair.values(name))
    slopes = pair.kept > 0
    return found[pair.kept[slopes] - 1], (
        old[pair.were[slopes] - 1].T * pair.units[slopes] ** power
    ).T


def each_coefficient_by_row(pair, name):
    found, old = (np.asarray(value)[:, : len(pair.T)] for value in pair.values(name))
    return rounded(found[:, pair.kept]), rounded(old[pair.change.rows][:, pair.were])


def influence_table(pair, name):
    found, old = pair.values(name)
    assert found.index.equals(pair.new.table.index)
    kept = [f"dfb_{pair.new.names[j]}" for j in pair.kept]
    columns = [*kept, *(column for column in old if not column.startswith("dfb_"))]
    return rounded(found[columns]), rounded(old[columns])[pair.change.rows]


def each_term(pair, name):
    """A row for each term. A shift changes what the intercept and the lower powers mean."""
    found, old = pair.values(name)
    terms = ["g", "z", POWERS[3]] if pair.change.x_origin else old.index
    return rounded(found.loc[terms]), rounded(old.loc[terms])


def similar_matrix(pair, name):
    """T M T⁻¹."""
    (found, old), inverse = pair.values(name), pair.inverse
    sizes = np.abs(pair.whole_T) @ np.ones_like(old) @ np.abs(inverse)
    return rounded(found / sizes), rounded(pair.whole_T @ old @ inverse / sizes)


def columns_by_row(pair, name):
    found, old = pair.values(name)
    return found, old[pair.change.rows] @ pair.inverse


def information(pair, name):
    found, old = pair.values(name)
    return found, pair.inverse.T @ old @ pair.inverse


def volume_by_row(pair, name):
    found, old = pair.values(name)
    factor = 1 / (pair.change.x_unit**6 * pair.change.z_unit)
    return found, old[pair.change.rows] * factor**2


def sequential(pair, name):
    """The squares are sums of squares in the order of the terms, so their total is fixed."""
    found, old = pair.values(name)
    return (found @ found, old @ old) if pair.change.is_reordered else (found, old)


def of_the_columns(pair, name):
    """These measure the columns as they were given, so units and origins are meant to move them."""
    found = pair.new.get(name)
    singular = np.linalg.svd(pair.new.fit.model.wexog, compute_uv=False)
    if name == "eigenvals":  # only the largest is well determined in every case
        return found[0], singular[0] ** 2
    eigenvalues = pair.new.get("eigenvals")
    return found, np.sqrt(eigenvalues[0] / eigenvalues[-1])


def printed(pair, name):
    """A summary prints the fit's own p-values."""
    text = str(pair.new.get(name))
    digits = 4 if name == "summary2" else 3
    expected = np.ravel(pvalues(pair, "pvalues")[1])
    return [p for p in expected if not np.isnan(p) and f"{p:.{digits}f}" not in text], []


def stored(side, fit, remove_data=False):
    copy = pickle.loads(pickle.dumps(fit))
    copy.save(file := io.BytesIO(), remove_data)
    file.seek(0)
    loaded = fit.load(file)
    return loaded.predict(side.new), loaded.f_test(side.cubic).fvalue


def empirical_likelihood(side, fit):
    T = side.change.matrix(side.names, (plain := plain_side(side.kind)).names)
    values = T @ (plain.fit.params + 0.1 * plain.fit.bse).to_numpy()
    return fit.el_test(values, np.arange(len(values)))[:2]


def score_test(side, fit):
    extra = np.column_stack([side.table["z"] * side.table["x"], side.table["w"] + 1e6])
    return tuple(fit.score_test(extra)[:2])


def robust_results(side, fit):
    other = fit.get_robustcov_results("cluster", groups=side.table["firm"])
    return other.fvalue, other.f_test(side.cubic).pvalue, other.get_prediction(side.new).se


def effects_of_z(side, fit):
    """Each of z's derivatives and each discrete change of g, over its standard error."""
    slopes, found = side.names[1:], []
    for options in ({"at": "mean"}, {"method": "eydx"}, {"dummy": side.equations == 1}):
        ratios = fit.get_margeff(**options).tvalues
        found += [ratios[slopes.index(name)] for name in ("z", "g[T.b]", POWERS[3])]
    return np.array(found)


# How to call each method. A name after a space is a further way to call the same one.
SIMPLE_CALLS = [
    *("conf_int", "cov_params", "get_influence", "get_margeff", "outlier_test", "pred_table"),
    *("summary", "summary2", "get_influence.summary_frame", "get_influence.resid_score"),
    *("get_influence.resid_score_factor", "get_influence.get_resid_studentized_external"),
    *("get_prediction.conf_int", "get_prediction.summary_frame", "get_prediction.t_test"),
    *("get_margeff.conf_int", "t_test.conf_int", "t_test.summary_frame"),
]
CALLS = {
    **{
        name: lambda _, owner, name=name: getattr(owner, name.rpartition(".")[2])()
        for name in SIMPLE_CALLS
    },
    "compare_f_test": lambda side, fit: fit.compare_f_test(side.nested),
    "compare_lm_test": lambda side, fit: fit.compare_lm_test(side.nested),
    "compare_lr_test": lambda side, fit: tuple(fit.compare_lr_test(side.nested)),
    "conf_int profile": lambda _, fit: fit.conf_int(method="profile"),
    "conf_int_el": lambda _, fit: fit.conf_int_el(1),
    "cov_params contrasts": lambda side, fit: fit.cov_params(side.differences),
    "el_test": empirical_likelihood,
    "f_test": lambda side, fit: (
        fit.f_test(side.cubic).fvalue,
        fit.f_test(side.differences).pvalue,
    ),
    "get_distribution": lambda side, fit: fit.get_distribution(side.new).mean(),
    "get_influence.cooks_distance": lambda _, found: np.column_stack(found.cooks_distance),
    "get_influence.dffits": lambda _, found: found.dffits[0],
    "get_influence.dffits_internal": lambda _, found: found.dffits_internal[0],
    "get_influence.summary_table": lambda _, found: (
        found.summary_table(),
        found.table_data[:, 1:],
    )[1],
    "get_margeff others": effects_of_z,
    "get_margeff.margeff_cov": lambda _, found: np.sqrt(np.diag(found.margeff_cov)).reshape(
        found.margeff.shape, order="F"
    ),
    "get_margeff.summary_frame": lambda _, found: (
        found.summary_frame()["Std. Err."].to_numpy().reshape(found.margeff.shape, order="F")
    ),
    "get_prediction": lambda side, fit: fit.get_prediction(side.new),
    "get_prediction average": lambda side, fit: fit.get_prediction(
        side.new, average=True
    ).summary_frame(),
    "get_robustcov_results": robust_results,
    "info_criteria": lambda _, fit: tuple(
        fit.info_criteria(name)
        for name in (("aicc", "hqic") if hasattr(fit, "ssr") else ("aic", "bic"))
    ),
    "info_criteria robust": lambda _, fit: (fit.info_criteria("tic"), fit.info_criteria("gbic")),
    "load": stored,
    "odds_ratios": lambda side, fit: fit.odds_ratios().loc["g[T.b]"],
    "predict": lambda side, fit: rounded(fit.predict(side.new)),
    "remove_data": partial(stored, remove_data=True),
    "save": stored,
    "score_test": score_test,
    "set_null_options": lambda _, fit: (fit.set_null_options(attach_results=False), fit.llnull)[1],
    "t_test": lambda side, fit: fit.t_test(side.differences),
    "t_test_pairwise": lambda _, fit: fit.t_test_pairwise("g").result_frame.iloc[0],
    "wald_test": lambda side, fit: fit.wald_test(side.cubic, use_f=False, scalar=True).pvalue,
    "wald_test_terms": lambda _, fit: fit.wald_test_terms(scalar=True).table,
    # The functions that take a fit.
    "ck anova": lambda _, fit: ck.anova(fit),
    "ck anova of two": lambda side, fit: ck.anova(side.smaller, fit),
    "ck likelihood_ratio": lambda side, fit: ck.likelihood_ratio(side.nested, fit).statistic,
    "ck vif": lambda _, fit: ck.vif(fit).loc[["g", "z"]],
    "ck white": lambda _, fit: tuple(
        (t.statistic, t.df) for t in (ck.white(fit), ck.white(fit, "fitted"))
    ),
    "ck breusch_pagan": lambda _, fit: ck.breusch_pagan(fit).statistic,
}


def classes(listed):
    """From each law's list of names, to each name's law."""
    return {
        " ".join(name.split()): law for law, names in listed.items() for name in names.split(",")
    }


def within(owner, listed):
    return {f"{owner}.{name}": law for name, law in classes(listed).items()}


def members_of(pair, name):
    """A result of its own, whose members are classed in turn."""
    for member in public(pair.old.get(name)):
        check(pair, f"{name}.{member}")
    return 0, 0


def no_figure(pair, name):
    """Bookkeeping, a constructor's step, or a picture or text of members that are classed."""
    return 0, 0


LAWS = {
    **classes(
        {
            unchanged: """aic, bic, centered_tss, compare_f_test, compare_lm_test, compare_lr_test,
                converged, cov_params contrasts, cov_type, df_model, df_resid, df_resid_inference,
                el_test, ess, f_pvalue, f_test, fvalue, get_distribution, get_margeff others,
                get_prediction average, get_robustcov_results, info_criteria, info_criteria robust,
                J, K, k_constant, llf, llnull, llr, llr_pvalue, load, method, mse_model, mse_resid,
                mse_total, n_dropped, n_groups, nobs, odds_ratios, pred_table, predict, prsquared,
                remove_data, rsquared, rsquared_adj, save, scale, score_test, set_null_options,
                ssr, t_test_pairwise, uncentered_tss, use_t, wald_test, ck anova of two,
                ck likelihood_ratio, ck vif, ck white, ck breusch_pagan""",
            by_row: """fittedvalues, leverage, outlier_test, resid, resid_dev, resid_generalized,
                resid_misclassified, resid_pearson, resid_response, wresid""",
            coefficients: "params",
            covariance: """cov_params, cov_params_default, normalized_cov_params, cov_HC0, cov_HC1,
                cov_HC2, cov_HC3""",
            errors: "bse, HC0_se, HC1_se, HC2_se, HC3_se",
            ratios: "tvalues",
            pvalues: "pvalues",
            intervals: "conf_int",
            each_coefficient: "conf_int profile",
            each_term: "wald_test_terms, ck anova",
            similar_matrix: "im_ratio",
            sequential: "effects",
            of_the_columns: "condition_number, eigenvals",
            printed: "summary, summary2",
            members_of: "get_influence, get_margeff, get_prediction, t_test",
            # conf_int_el takes seconds, so it has a smaller test of its own below.
            no_figure: """conf_int_el, cov_kwds, diagn, het_scale, initialize, margeff, mle_retvals,
                mle_settings, model""",
        }
    ),
    **within(
        "get_influence",
        {
            unchanged: "ess_press, k_params, k_vars, nobs, scale",
            by_row: """cooks_distance, cov_ratio, d_fittedvalues, d_fittedvalues_scaled, dffits,
                dffits_internal, endog, get_resid_studentized_external, hat_diag_factor,
                hat_matrix_diag, hat_matrix_exog_diag, influence, resid, resid_press, resid_score,
                resid_score_factor, resid_std, resid_studentized, resid_studentized_external,
                resid_studentized_internal, resid_var, sigma2_not_obsi, summary_table""",
            coefficients_by_row: "d_params, dfbeta, params_not_obsi, params_one",
            each_coefficient_by_row: "dfbetas",
            covariance: "cov_params",
            volume_by_row: "det_cov_params_not_obsi",
            influence_table: "summary_frame",
            columns_by_row: "exog, score_obs",
            information: "hessian",
            no_figure: """aux_regression_endog, aux_regression_exog, model_class, plot_index,
                plot_influence, results, table_data""",
        },
    ),
    **within(
        "get_margeff",
        {
            each_slope: "conf_int, margeff, margeff_cov, margeff_se, summary_frame",
            partial(each_slope, power=0): "pvalues, tvalues",
            unchanged: "count_idx, dummy_idx, margeff_options",
            no_figure: "get_margeff, results, summary",
        },
    ),
    **within(
        "get_prediction",
        {
            unchanged: """conf_int, df, dist_args, linpred, linpred_se, predicted, predicted_mean,
                row_labels, se, se_mean, se_obs, summary_frame, t_test, tvalues, var_pred,
                var_pred_mean, var_resid""",
            no_figure: "deriv, dist, func, table",
        },
    ),
    **within(
        "t_test",
        {
            unchanged: """c_names, conf_int, df_denom, dist_args, distribution, effect, pvalue, sd,
                statistic, summary_frame, tvalue""",
            no_figure: "dist, summary",
        },
    ),
}


def further_calls(kind):
    """The other ways to call a member, and the functions, that apply to this kind of fit."""
    names = ["cov_params contrasts", "ck anova", "ck anova of two"]
    if not any(cov in kind for cov in COVARIANCES if cov != "classical"):
        names.append("ck likelihood_ratio")
    if "ols" in kind or "fgls" in kind:
        return [*names, "ck vif", "ck white", "ck breusch_pagan"]
    names += ["get_margeff others", "info_criteria robust"]
    return (
        names
        if kind == "multinomial"
        else [*names, "ck vif", "conf_int profile", "get_prediction average"]
    )


def refused(kind):
    """The members that would be wrong for this kind of fit, or have no meaning."""
    words = set(kind.split())
    is_sandwich = bool(words & set(COVARIANCES) - {"classical"})
    is_binary = bool(words & {"logit", "firth", "probit", "limit"})
    effects = {"get_margeff", "get_margeff others"}
    rules = [
        (words & {"weighted", "fgls", "cluster", "HAC"}, {"el_test", "conf_int_el"}),
        ("cluster" in words, {"compare_lm_test"}),
        (is_binary and "weighted" in words, effects),
        (is_binary and is_sandwich, {"conf_int profile"}),
        (is_binary and is_sandwich and "HC0" not in words, {"score_test"}),
        (words & {"firth", "limit", "multinomial"}, {"get_influence", "score_test"}),
        ("limit" in words, {*effects, "im_ratio", "info_criteria robust", "conf_int profile"}),
        (
            "multinomial" in words,
            {"get_distribution", "t_test_pairwise", "wald_test_terms", "ck anova"},
        ),
    ]
    return set().union(*(names for applies, names in rules if applies))


def check(pair, name):
    assert name in LAWS, f"{name} is a public member that has no class"
    if name in refused(pair.old.kind):
        with pytest.raises(ValueError, match=r"\. (Use|Merge|Add|To test|It also)"):
            pair.new.get(name)
    else:
        assert_same(*LAWS[name](pair, name), name)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("kind", FITS)
@pytest.mark.filterwarnings("ignore:Do not trust the prediction for 2 rows")  # of the pure level
def test_every_member_of_a_fit(kind, change):
    pair = Pair(kind, CHANGES[change])
    for name in [*public(pair.new.fit), *further_calls(kind)]:
        check(pair, name)


def test_an_unknown_member_and_a_wrong_class_both_fail(monkeypatch):
    pair = Pair("ols classical", CHANGES["origin"])
    pair.new.fit._results.novelty = 1.0
    assert "novelty" in public(pair.new.fit)
    with pytest.raises(AssertionError, match="has no class"):
        check(pair, "novelty")
    monkeypatch.setitem(LAWS, "bse", unchanged)
    with pytest.raises(AssertionError, match="bse"):
        check(pair, "bse")


@pytest.mark.parametrize("stochastic", [True, False])
def test_empirical_likelihood_with_nuisance_parameters(stochastic):
    def fit_of(change):
        return ck.ols("y ~ z", change.table[:40])

    plain, change = fit_of(NONE), Change(z_unit=1e11, z_origin=5e14)
    theirs = sm.OLS(plain.model.endog, plain.model.exog).fit()
    expected = theirs.el_test([0.5], np.array([1]), 1, 1, stochastic_exog=stochastic)
    found = fit_of(change).el_test([0.5e-11], [1], 1, 1, stochastic_exog=stochastic)
    assert found[0] == pytest.approx(expected[0], rel=1e-5)
    T = change.matrix(["Intercept", "z"], ["Intercept", "z"])
    np.testing.assert_allclose(found[3], T @ expected[3], rtol=1e-5)
    if stochastic:
        limits = np.array(fit_of(change).conf_int_el(1, 0.2)) * 1e11
        tests = [theirs.el_test([limit], np.array([1]))[1] for limit in limits]
        np.testing.assert_allclose(tests, 0.2, rtol=1e-4)


# Selections, and the other results. Their terms are linear, because a search over the powers of x
# is a different search from another origin. Folds are named, so that they follow their rows.

LINEAR = ["g", "x", "z", "w"]


def search(method, response, *args, terms=LINEAR, **options):
    return lambda change: method(change.formula(response, terms), change.table, *args, **options)


def fitted(method, response, change, terms=LINEAR):
    return method(change.formula(response, terms), change.table)


def chances(change, terms=LINEAR):
    return fitted(ck.logit, "event", change, terms).predict()


RESULTS = {
    "best_subset": search(ck.best_subset, "y", weights="w"),
    "best_subset binomial": search(ck.best_subset, "event", family="binomial"),
    "stepwise binomial": search(ck.stepwise, "event", family="binomial"),
    "ridge": search(ck.ridge, "y", folds="fold"),
    "lasso": search(ck.lasso, "y", folds="fold"),
    "lasso binomial": search(ck.lasso, "event", family="binomial", folds="fold"),
    "pcr": search(ck.pcr, "y", folds="fold"),
    "pls": search(ck.pls, "y", folds="fold"),
    "adaptive_stepwise": search(ck.adaptive_stepwise, "y", interactions=False),
    "acp": search(ck.acp, "y"),
    "max_score": search(ck.max_score, "event", "z", terms=["x", "z"]),
    "csslr": search(ck.csslr, "event", "2a"),
    "why": lambda change: search(ck.csslr, "event", "2a")(change).why("x"),
    "white": lambda change: ck.white(fitted(ck.ols, "y", change), "squares"),
    "delong": lambda change: ck.delong(
        change.table["event"], chances(change), chances(change, ["z"])
    ),
    "judge": lambda change: ck.judge(change.table["event"], chances(change)),
    "compare": search(ck.compare, "y", ["ols", "stepwise"], folds="fold"),
    "bootstrap": lambda change: ck.bootstrap(fitted(ck.ols, "y", change), n=50),
    "bootstrap logit": lambda change: ck.bootstrap(fitted(ck.logit, "event", change), n=50),
    "stability": search(ck.stability, "y", "stepwise", 4),
    "after_selection": search(ck.after_selection, "y", "stepwise"),
}
# A seed draws rows by their positions, so in another order these members are another random draw.
DRAWN = {
    "Bootstrap": {"bse", "conf_int", "draws"},
    "Stability": {"frequency"},
    "AfterSelection": {"conf_int", "fit", "frequency", "params", "pvalues", "selected"},
}


@cache
def plain_result(name):
    return RESULTS[name](NONE)


def in_any_order(value):
    """Lists of terms follow the formula, and timings are not results."""
    if isinstance(value, list):
        return sorted(map(in_any_order, value))
    if isinstance(value, pd.Series | pd.DataFrame):
        table = pd.DataFrame(value).drop(columns="seconds", errors="ignore").sort_index()
        return {
            column: rounded(cells) if cells.dtype.kind == "f" else list(map(in_any_order, cells))
            for column, cells in table.items()
        } | {"index": list(table.index)}
    return value


def same(new, old, change):
    return in_any_order(new), in_any_order(old)


def same_by_row(new, old, change):
    assert new.index.equals(change.table.index)
    return rounded(new), rounded(old)[change.rows]


def same_model(new, old, change):
    """Coefficients, or a table with a set of them in each row."""
    new, old = (pd.DataFrame(value).T if value.ndim == 1 else value for value in (new, old))
    expected = old.to_numpy() @ change.matrix(new.columns, old.columns).T
    sizes = np.abs(expected).max(axis=0) + 1e-300
    return rounded(new / sizes), rounded(expected / sizes)


def same_slopes(new, old, change, power=1):
    """A row for each coefficient. The slopes' rows change by their units alone."""
    slopes = old.index.drop("Intercept")
    units = np.diag(change.matrix(slopes, slopes)) ** power
    return new.loc[slopes], old.loc[slopes].mul(units, axis=0)


def same_fit(new, old, change):
    """A refit is one of the fits above, so it is enough that it is of the same model."""
    return (None, new) if old is None else same_model(new.params, old.params, change)


def same_tree(new, old, change):
    """A rule such as x > 1 is in the column's own units."""
    return same(
        *(table.drop(columns=["node", "rule"], errors="ignore") for table in (new, old)), change
    )


RESULT_LAWS = classes(
    {
        same: """auc, base_columns, best_cutoff, brier, calibration, chosen, components, confusion,
            criterion, cutoff, cv, df, equivalent, error_rate, event, f_pvalue, failures, frequency,
            fvalue, gap, leading, lift, n_candidates, n_dropped, n_failed, notes, path, penalty,
            predict, proven, pvalue, q, reason, roc, score, selected, solver, standings, statistic,
            table, term, trials, trims, upper_bound, values, why, costs, box, f1, ks,
            precision, remove_data, sensitivity, specificity""",
        same_by_row: "groups, predictions",
        same_model: "by, coefficients, draws, params",
        same_slopes: "bse, conf_int",
        partial(same_slopes, power=0): "pvalues",
        same_fit: "fit",
        same_tree: "splits, variances",
        None: "nodes, plot, report, seconds",  # the work done, and pictures of the other members
    }
)
# Many rules share the best score. Which one is found is not defined, but its score is.
TIED_RULES = {"params", "path", "predict", "remove_data", "scaled_params"}


def predicted_without_rows(result, change):
    copy = pickle.loads(pickle.dumps(result))
    copy.remove_data()
    return copy.predict(change.recoded(PLAIN[NEW]))


RESULT_CALLS = {
    "best_cutoff": lambda result, _: result.best_cutoff(3, 1),
    "by": lambda result, _: result.by("cv1se").params,
    "conf_int": lambda result, _: result.conf_int(),
    "costs": lambda result, _: result.costs(3, 1).reset_index(),
    "predict": lambda result, change: result.predict(change.recoded(PLAIN[NEW])),
    "remove_data": predicted_without_rows,
    "why": lambda result, _: result.why("w").trials,
}


def value_of(result, name, change):
    return RESULT_CALLS[name](result, change) if name in RESULT_CALLS else getattr(result, name)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", RESULTS)
def test_every_member_of_the_other_results(name, change):
    change, old = CHANGES[change], plain_result(name)
    new = RESULTS[name](change)
    drawn = DRAWN.get(type(new).__name__, set()) if change.is_reordered else set()
    members = set(public(new)) - drawn
    if name == "max_score":
        members -= TIED_RULES
        assert np.sum(new.predict(change.table).to_numpy() == change.table["event"]) == old.score
    for member in sorted(members):
        assert member in RESULT_LAWS, f"{member} is a public member that has no class"
        if law := RESULT_LAWS[member]:
            found, expected = law(
                value_of(new, member, change), value_of(old, member, NONE), change
            )
            assert_same(found, expected, member)


def test_every_class_of_result_is_examined():
    examined = {type(plain_result(name)) for name in RESULTS}
    examined |= {
        type(plain_side(kind).fit) for kind in ("ols HC0", "firth", "probit", "multinomial")
    }
    assert {kind.__name__ for kind in examined} == set(ck.results.__all__) - {
        "Selection",
        "SideBySide",  # it only lays out the others' members, as tests/report checks
    }
