"""What a fit's estimates are sensitive to: overlap among its columns, and single rows.

`vif` measures the first. For a term with block B in the slopes' information, and block C in its
inverse, the generalised variance inflation is det(B) det(C).

The two influence classes measure the second, as statsmodels' do. Leaving out a row with score s
and leverage h moves the coefficients by about (information)⁻¹ s / (1 - h), and for least squares
by exactly that. On the fit's basis the information is the identity, so nothing is inverted.

Sources: Fox and Monette (1992), Journal of the American Statistical Association 87. Cook (1977),
Technometrics 19. Pregibon (1981), Annals of Statistics 9.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import fdtrc
from statsmodels.stats.outliers_influence import MLEInfluence, OLSInfluence

from coursekit._core.arguments import SWITCH, Rule, accepts
from coursekit._design.aliasing import upper_triangle
from coursekit._fits.basis import Basis
from coursekit._fits.covariance import FULL_LEVERAGE
from coursekit._fits.fit import require_rows

_BELOW_ONE = np.nextafter(1, 0)  # the cap on a leverage, since 1 - h is a divisor


_ONE_EQUATION = Rule(
    "a linear or binary fit, such as ck.ols(formula, data)",
    lambda fit: hasattr(fit, "normalized_cov_params") and np.ndim(fit.params) == 1,
)


@accepts(fit=_ONE_EQUATION, adjusted=SWITCH)
def vif(fit: Any, *, adjusted: bool = False) -> pd.Series:
    """Say how many times each term's variance is inflated by its overlap with the others.

    For one column this is 1 / (1 - R²), from its regression on the other columns. A factor gets
    one number, the generalised VIF, which does not depend on how its levels are coded.

    Parameters
    ----------
    fit
        A least-squares or logistic fit with an intercept, from coursekit or statsmodels.
    adjusted
        True gives VIF^(1 / (2 df)), the inflation of a standard error, which can be compared
        between terms of different widths.

    Returns
    -------
    Series
        One value for each term; for a fit made by statsmodels itself, for each column.

    Examples
    --------
    >>> ck.vif(ck.ols("Balance ~ Age + Rating + Limit", ck.load("credit"))).round(1).to_dict()
    {'Age': 1.0, 'Rating': 160.7, 'Limit': 160.6}

    References
    ----------
    Fox and Monette (1992), Journal of the American Statistical Association 87.
    """
    require_rows(fit)
    X = fit.model.exog
    varies = np.ptp(X, axis=0) > 0
    if varies.all():
        raise ValueError("Variance inflation is defined only for a fit with an intercept.")
    if fit.df_model < varies.sum():
        raise ValueError("This fit has aliased columns. Refit with ck.ols, which leaves them out.")
    with_ones = np.column_stack([np.ones(len(X)), X[:, varies]])
    # The slopes' information is R'R, and its inverse is S S'.
    R = Basis.with_coefficients(with_ones, _row_weights(fit), np.zeros(len(X)))[0].R[1:, 1:]
    S = solve_triangular(R, np.eye(len(R)))
    if hasattr(fit, "_design"):
        names, term_of = fit._design.terms, fit._design.term_of
    else:
        names, term_of = np.array(fit.model.exog_names)[varies], np.arange(varies.sum())
    blocks = (term_of == term for term in range(len(names)))
    inflation = np.exp([_log_det_gram(R[:, block]) + _log_det_gram(S[block].T) for block in blocks])
    infinite = np.broadcast_to(getattr(fit, "_infinite", False), varies.shape)[varies]
    inflation[term_of[infinite]] = np.nan
    power = 0.5 / np.bincount(term_of) if adjusted else 1
    return pd.Series(inflation**power, index=list(names), name="vif", dtype=float)


def _log_det_gram(A: np.ndarray) -> float:
    """log det(A'A), without forming A'A."""
    return 2 * np.log(np.abs(np.diagonal(upper_triangle(A)))).sum()


def _row_weights(fit: Any) -> np.ndarray:
    """The weights w for which the fit's covariance is the inverse of X' diag(w) X."""
    if hasattr(fit, "wresid"):
        return np.broadcast_to(getattr(fit.model, "weights", 1.0), len(fit.model.exog))
    return np.abs(fit.model.hessian_factor(np.asarray(fit.params)))


class LinearInfluence(OLSInfluence):
    """statsmodels' measures, on the whitened rows. A row of leverage 1 gets NaN."""

    def __init__(self, results: Any) -> None:
        super().__init__(results)
        self.exog = results.model.wexog
        self.resid = np.where(results.leverage > FULL_LEVERAGE, np.nan, results.wresid)

    @property
    def hat_matrix_diag(self) -> np.ndarray:
        return np.minimum(self.results.leverage, _BELOW_ONE)

    @property
    def cov_ratio(self) -> np.ndarray:
        return (self.sigma2_not_obsi / self.scale) ** self.k_vars / (1 - self.hat_matrix_diag)

    @cached_property
    def _res_looo(self) -> dict[str, np.ndarray]:
        # statsmodels refits once for each row, without the weights. No refit is needed.
        fit, missed = self.results, self.resid / (1 - self.hat_matrix_diag)
        variance = np.maximum(fit.ssr - self.resid * missed, 0.0) / (fit.df_resid - 1)
        log_det_information = 2 * np.log(np.diagonal(fit._estimate.basis.R)).sum()
        with np.errstate(over="ignore", divide="ignore"):
            log_volume = self.k_vars * np.log(variance) - np.log1p(-self.hat_matrix_diag)
            volume = np.exp(log_volume - log_det_information)
        return {
            "params": fit.params - fit.model.pinv_wexog.T * missed[:, None],
            "mse_resid": variance,
            "det_cov_params": volume,
        }

    def summary_frame(self) -> pd.DataFrame:
        """The measures, with a row for each row of the fit."""
        return _summary_frame(
            self,
            student_resid=self.resid_studentized_external,
            dffits=self.dffits[0],
        )


class BinaryInfluence(MLEInfluence):
    """statsmodels' measures for a logit or probit, from one Newton step without each row."""

    def __init__(self, results: Any) -> None:
        super().__init__(results, cov_params=results.normalized_cov_params)
        model, eta = results.model, results.fittedvalues
        self._basis = results._estimate.basis
        self._Z = self._basis.rows(model.exog)
        self._scores = model.score_factor(results.params)[:, None] * self._Z
        self._density = model.pdf(eta)
        self._expected = model.weights * model.family_link.information(eta)

    @cached_property
    def hat_matrix_diag(self) -> np.ndarray:
        return np.minimum(self._expected * np.sum(self._Z**2, axis=1), _BELOW_ONE)

    @cached_property
    def hat_matrix_exog_diag(self) -> np.ndarray:
        return np.sum(Basis.of(self.exog)[1] ** 2, axis=1)

    @cached_property
    def _d_theta(self) -> np.ndarray:
        """What each row adds to the coefficients on the basis."""
        return self._scores / (1 - self.hat_matrix_diag[:, None])

    @cached_property
    def d_params(self) -> np.ndarray:
        return self._basis.params(self._d_theta.T).T

    @cached_property
    def cooks_distance(self) -> tuple[np.ndarray, np.ndarray]:
        distance = np.sum(self._d_theta**2, axis=1) / self.k_params
        return distance, fdtrc(self.k_params, self.results.df_resid, distance)

    @cached_property
    def d_fittedvalues(self) -> np.ndarray:
        return self._density * np.sum(self._Z * self._d_theta, axis=1)

    @property
    def d_fittedvalues_scaled(self) -> np.ndarray:
        # The density cancels between the change in the chance and its standard error.
        errors = np.sqrt(self.results._estimate.variances(self._Z))
        changes = np.sum(self._Z * self._d_theta, axis=1)
        return changes / np.where(errors > 0, errors, 1.0)

    def resid_score(self, joint: bool = True, index: Any = None, studentize: bool = False) -> Any:
        """Each row's score, standardised by the information of the coefficients in `index`."""
        if not joint:
            return super().resid_score(joint, index, studentize)
        scores = self._scores
        if index is not None:
            scores = scores @ np.linalg.qr(self._basis.uncentred[:, index])[0]
        sizes = np.sum(scores**2, axis=1)
        return sizes / np.sqrt(1 - self.hat_matrix_diag) if studentize else sizes

    def summary_frame(self) -> pd.DataFrame:
        """The measures, with a row for each row of the fit."""
        return _summary_frame(self)


def _summary_frame(influence: Any, **more: np.ndarray) -> pd.DataFrame:
    """statsmodels joins its parts by their labels, which multiplies rows whose labels repeat."""
    data, is_linear = influence.results.model.data, isinstance(influence, OLSInfluence)
    dffits = influence.dffits_internal[0] if is_linear else influence.d_fittedvalues_scaled
    measures = {
        "cooks_d": influence.cooks_distance[0],
        "standard_resid": influence.resid_studentized,
        "hat_diag": influence.hat_matrix_diag,
        "dffits_internal": dffits,
        **more,
    }
    names = [*(f"dfb_{name}" for name in data.xnames), *measures]
    return pd.DataFrame(
        np.column_stack([influence.dfbetas, *measures.values()]), data.row_labels, names
    )
