"""Newton's method for the logit and the probit, compiled.

`newton` minimises minus the log-likelihood. Each step calls `evaluate`, for every row's slope and
curvature; `gradient` and `information`, to sum those over the rows; and a Cholesky solve. A step
that does not lower the loss is halved.

`columns` holds the design transposed, a row for each column, with the intercept's ones first.
A model is the list of rows that it `uses`.

Source: Hastie, Tibshirani and Friedman, The Elements of Statistical Learning, section 4.4.1.
"""

from __future__ import annotations

import math

import numpy as np

from coursekit._core.cholesky import factorise, solve
from coursekit._core.jit import kernel

# How a fit ends. `newton` gives the first three, and the fitter that calls it refines them.
CONVERGED = 0
ALIASED = 1  # the columns are dependent, or too nearly so to start
DIVERGED = 2  # from the fitter, this means that the classes are separated
LIMIT = 3  # only levels with one class are separated, and the deviance is its limit
STALLED = 4  # there is no sign of separation, and yet no estimate was found
_BLOCK = 512  # rows taken at a time: they fit the cache, and 2 ** 512 fits a float
_MOST_STEPS = 100
_SERIES = np.array([1 / math.factorial(term) for term in range(16)])


@kernel
def _exp_minus(x: float) -> float:
    """exp(-x) for x >= 0, to 14 digits and 0 past 40. Unlike the library's, it vectorises."""
    r = min(x, 40.0) / -64.0
    square = r * r
    even, odd = _SERIES[14], _SERIES[15]  # two short chains run side by side
    for term in range(12, -1, -2):
        even, odd = even * square + _SERIES[term], odd * square + _SERIES[term + 1]
    total = even + r * odd
    for _ in range(6):
        total *= total
    return total if x < 40.0 else 0.0


@kernel
def _logit_terms(eta: np.ndarray, y: np.ndarray, slope: np.ndarray, weight: np.ndarray) -> float:
    """Fill in the rows' slopes and curvatures, and return their loss. They share one logarithm."""
    linear, product = 0.0, 1.0
    for i in range(len(y)):
        sign = 2.0 * y[i] - 1.0
        margin = sign * eta[i]
        odds = _exp_minus(abs(margin))
        likelier = 1.0 / (1.0 + odds)
        slope[i] = sign * (odds * likelier if margin > 0 else likelier)
        weight[i] = odds * likelier * likelier
        linear += max(-margin, 0.0)
        product *= 1.0 + odds
    return linear + math.log(product)


@kernel
def _probit_terms(eta: np.ndarray, y: np.ndarray, slope: np.ndarray, weight: np.ndarray) -> float:
    """The same for a probit."""
    loss = 0.0
    for i in range(len(y)):
        sign = 2.0 * y[i] - 1.0
        margin = sign * eta[i]
        log_density = -0.5 * margin * margin - 0.5 * math.log(2 * math.pi)
        if margin > -30.0:
            chance = 0.5 * math.erfc(-margin / math.sqrt(2.0))
            ratio = math.exp(log_density) / chance
            loss -= math.log(chance)
        else:  # the tail underflows, so use the series for Mills' ratio
            ratio = -margin - 1.0 / margin + 2.0 / margin**3
            loss -= log_density - math.log(ratio)
        slope[i] = sign * ratio
        weight[i] = ratio * (ratio + margin)
    return loss


@kernel
def _weighted_terms(y: np.ndarray, probit: bool, work: np.ndarray, start: int, end: int) -> float:
    """Weighted losses cannot share one logarithm."""
    eta, slope, curvature = work[0, start:end], work[1, start:end], work[2, start:end]
    y, weights, loss = y[start:end], work[3, start:end], 0.0
    if probit:
        for i in range(len(y)):
            row = slice(i, i + 1)
            loss += weights[i] * _probit_terms(eta[row], y[row], slope[row], curvature[row])
    else:
        _logit_terms(eta, y, slope, curvature)
        for i in range(len(y)):
            likelier = max(abs(slope[i]), 1.0 - abs(slope[i]))
            loss += weights[i] * (max((1.0 - 2.0 * y[i]) * eta[i], 0.0) - math.log(likelier))
    for i in range(len(y)):
        slope[i] *= weights[i]
        curvature[i] *= weights[i]
    return loss


@kernel
def evaluate(
    columns: np.ndarray,
    y: np.ndarray,
    uses: np.ndarray,
    beta: np.ndarray,
    probit: bool,
    work: np.ndarray,
) -> float:
    """Return minus the log-likelihood. The rows of `work` get the linear predictor, and the
    log-likelihood's slope and negative curvature along it. A fourth row, if there is one, holds
    the weights."""
    loss = 0.0
    for start in range(0, len(y), _BLOCK):
        end = min(start + _BLOCK, len(y))
        eta = work[0, start:end]
        for i in range(len(eta)):
            eta[i] = 0.0
        for j in range(len(uses)):
            column, coefficient = columns[uses[j], start:end], beta[j]
            if coefficient != 0.0:
                for i in range(len(eta)):
                    eta[i] += coefficient * column[i]
        if len(work) > 3:
            loss += _weighted_terms(y, probit, work, start, end)
        elif probit:
            loss += _probit_terms(eta, y[start:end], work[1, start:end], work[2, start:end])
        else:
            loss += _logit_terms(eta, y[start:end], work[1, start:end], work[2, start:end])
    return loss


@kernel
def gradient(columns: np.ndarray, uses: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """Write the score, X' slope, to `out`."""
    for j in range(len(uses)):
        total, row = 0.0, uses[j]
        for i in range(columns.shape[1]):
            total += columns[row, i] * work[1, i]
        out[j] = total


@kernel
def information(columns: np.ndarray, uses: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """Write X' diag(weight) X to the leading block of `out`."""
    k, n = len(uses), columns.shape[1]
    weighted = np.empty(_BLOCK)
    for a in range(k):
        for b in range(a + 1):
            out[a, b] = 0.0
    for start in range(0, n, _BLOCK):
        end = min(start + _BLOCK, n)
        weight = work[2, start:end]
        for a in range(k):
            column = columns[uses[a], start:end]
            for i in range(len(weight)):
                weighted[i] = weight[i] * column[i]
            for b in range(0, a + 1, 4):  # four sums at once share each load of `weighted`
                c0, c1 = columns[uses[b], start:end], columns[uses[min(b + 1, a)], start:end]
                c2 = columns[uses[min(b + 2, a)], start:end]
                c3 = columns[uses[min(b + 3, a)], start:end]
                s0, s1, s2, s3 = 0.0, 0.0, 0.0, 0.0
                for i in range(len(weight)):
                    s0 += weighted[i] * c0[i]
                    s1 += weighted[i] * c1[i]
                    s2 += weighted[i] * c2[i]
                    s3 += weighted[i] * c3[i]
                for offset, total in enumerate((s0, s1, s2, s3)):
                    if b + offset <= a:
                        out[a, b + offset] += total
    for a in range(k):
        for b in range(a):
            out[b, a] = out[a, b]


@kernel
def _has_small_pivot(factor: np.ndarray, least_pivot: float) -> bool:
    """Whether some column leaves less than this share of its information to itself."""
    for i in range(len(factor)):
        whole = 0.0
        for j in range(i + 1):
            whole += factor[i, j] ** 2
        if factor[i, i] ** 2 < least_pivot * whole:
            return True
    return False


@kernel
def newton(
    columns: np.ndarray,
    y: np.ndarray,
    uses: np.ndarray,
    beta: np.ndarray,
    probit: bool,
    work: np.ndarray,
    factor: np.ndarray,
    least_pivot: float,
) -> tuple[int, float]:
    """Improve `beta` in place, and return the status and the deviance.

    The first len(factor) coefficients move, and any others are held. On convergence `work` is as
    `evaluate` leaves it, and `factor` holds the Cholesky factor of the information.
    """
    k = len(factor)
    score, step = np.empty(k), np.empty(k)
    unit = work[3].mean() if len(work) > 3 else 1.0  # the scale of the weights must not matter
    loss = evaluate(columns, y, uses, beta, probit, work)
    for iteration in range(_MOST_STEPS):
        gradient(columns, uses[:k], work, score)
        information(columns, uses[:k], work, factor)
        if k < len(uses):  # only the deviance is wanted, so a flat direction must not stop the fit
            for j in range(k):
                factor[j, j] += 1e-11 * unit
        if not factorise(factor, k) or _has_small_pivot(factor, least_pivot):
            return (DIVERGED if iteration else ALIASED), 2 * loss
        for j in range(k):
            step[j] = score[j]
        solve(factor, k, step)
        decrement, length = 0.0, 0.0  # Newton's decrement is the fall in deviance that it expects
        for j in range(k):
            decrement += step[j] * score[j]
            length = max(length, abs(step[j]))
            beta[j] += step[j]
        previous, loss = loss, evaluate(columns, y, uses, beta, probit, work)
        if length < 1e-6:  # the error left is about the square of this
            return CONVERGED, 2 * loss
        if decrement < 1e-12 * unit and length > 1e-3:  # the loss is flat, but the steps stay long
            break
        for _ in range(60):
            if loss <= previous + 1e-11 * (unit + previous):
                break
            for j in range(k):
                step[j] /= 2
                beta[j] -= step[j]
            loss = evaluate(columns, y, uses, beta, probit, work)
    return DIVERGED, 2 * loss
