"""The row-by-row sums behind the tests, and the variances of a fit."""

from __future__ import annotations

import math

import numpy as np

from coursekit._core.jit import kernel

_ROW_BITS = 24  # room for the row's number, below a score's leading 40 bits
_ROW_MASK = 2**_ROW_BITS - 1


def sorting_order(scores: np.ndarray) -> np.ndarray:
    """As argsort, but by a plain sort of keys that carry their row, which is much quicker."""
    keys = _sort_keys(scores.view(np.int64))
    keys.sort()
    return keys if _to_order(keys, scores) else scores.argsort()


@kernel
def _sort_keys(bits: np.ndarray) -> np.ndarray:
    keys = np.empty(len(bits), np.int64)
    for i in range(len(bits)):
        rising = bits[i] ^ ((bits[i] >> 63) & (2**63 - 1))  # a negative float's bits run backwards
        keys[i] = (rising & ~_ROW_MASK) | (i & _ROW_MASK)
    return keys


@kernel
def _to_order(keys: np.ndarray, scores: np.ndarray) -> bool:
    """Keep the rows, and mend what the lost bits left unsorted. False if that is too much work."""
    moves_left = len(keys)
    for i in range(len(keys)):
        row, j = keys[i] & _ROW_MASK, i
        while j > 0 and scores[keys[j - 1]] > scores[row]:
            keys[j], j = keys[j - 1], j - 1
        keys[j] = row
        moves_left -= i - j
        if moves_left < 0:
            return False
    return len(keys) <= _ROW_MASK


@kernel
def placements(y: np.ndarray, scores: np.ndarray, order: np.ndarray, out: np.ndarray) -> float:
    """Set each row's share of the other class that it is rightly ranked against; return the AUC.

    `order` sorts the scores. A tie counts half, as with midranks.
    """
    n, events = len(y), 0.0
    for i in range(n):
        events += y[i]
    per_event, per_other = 1 / events, 1 / (n - events)
    start, events_below, total = 0, 0.0, 0.0
    while start < n:
        end, tied_events = start + 1, y[order[start]]
        while end < n and scores[order[end]] == scores[order[start]]:
            end, tied_events = end + 1, tied_events + y[order[end]]
        others_below = start - events_below + (end - start - tied_events) / 2
        events_above = events - events_below - tied_events / 2
        for i in range(start, end):
            row = order[i]
            out[row] = y[row] * others_below * per_other + (1 - y[row]) * events_above * per_event
        total += tied_events * others_below  # exact, so that equal rankings give equal areas
        start, events_below = end, events_below + tied_events
    return total * per_event * per_other


@kernel
def _z(difference: float, variance: float) -> float:
    """No difference and no variance is no evidence."""
    return 0.0 if abs(difference) < 1e-12 and variance < 1e-20 else difference / math.sqrt(variance)


@kernel
def delong_z(y: np.ndarray, first: np.ndarray, second: np.ndarray, difference: float) -> float:
    """From two sets of placements, and the first AUC less the second."""
    events, of_events, of_others = 0.0, 0.0, 0.0
    for i in range(len(y)):
        square = (first[i] - second[i] - difference) ** 2
        events += y[i]
        of_events += y[i] * square
        of_others += (1 - y[i]) * square
    others = len(y) - events
    return _z(difference, of_events / (events * (events - 1)) + of_others / (others * (others - 1)))


@kernel
def spiegelhalter_z(y: np.ndarray, chance: np.ndarray) -> tuple[float, float]:
    """The statistic, and the Brier score."""
    squares, excess, variance = 0.0, 0.0, 0.0
    for i in range(len(y)):
        squares += (y[i] - chance[i]) ** 2
        excess += (y[i] - chance[i]) * (1 - 2 * chance[i])
        variance += chance[i] * (1 - chance[i]) * (1 - 2 * chance[i]) ** 2
    return _z(excess, variance), squares / len(y)


@kernel
def redelmeier_z(y: np.ndarray, first: np.ndarray, second: np.ndarray) -> float:
    excess, variance = 0.0, 0.0
    for i in range(len(y)):
        gap, both = first[i] - second[i], first[i] + second[i]
        excess += gap * (both - 2 * y[i])
        variance += gap * gap * both * (2 - both)
    return _z(excess, variance)


@kernel
def contrast(
    y: np.ndarray, first: np.ndarray, second: np.ndarray, auc_gain: float
) -> tuple[float, float]:
    """DeLong's and Redelmeier's p-values, for two models' rows of chances and placements."""
    auc_z, brier_z = (
        delong_z(y, first[1], second[1], auc_gain),
        redelmeier_z(y, first[0], second[0]),
    )
    return math.erfc(abs(auc_z) / math.sqrt(2)), math.erfc(abs(brier_z) / math.sqrt(2))


@kernel
def _log_volume(vectors: np.ndarray) -> float:
    """log det(V V'), by Gram-Schmidt in place. Forming V V' would lose twice the digits."""
    total = 0.0
    for a in range(len(vectors)):
        for b in range(a + 1):
            product = 0.0
            for m in range(vectors.shape[1]):
                product += vectors[a, m] * vectors[b, m]
            for m in range(vectors.shape[1]):
                if b < a:
                    vectors[a, m] -= product * vectors[b, m]
                else:
                    vectors[a, m] /= math.sqrt(product)
        total += math.log(product)
    return total


@kernel
def term_statistics(
    factor: np.ndarray, beta: np.ndarray, uses: np.ndarray, term_of: np.ndarray
) -> np.ndarray:
    """Each term's largest Wald |z| and its generalised VIF, from the information's factor L.

    The VIF is the determinant of the term's block of the slopes' covariance, times that of the
    same block of its inverse. The first block is made of columns of L⁻¹, and the second of rows
    of L without the intercept's entry.
    """
    k = len(uses)
    out, count, start = np.zeros((2, k)), 0, 1
    while start < k:
        width = 1
        while start + width < k and term_of[uses[start + width] - 1] == term_of[uses[start] - 1]:
            width += 1
        of_inverse, of_factor = np.zeros((width, k)), np.zeros((width, k))
        for a in range(width):
            j, variance = start + a, 0.0
            for i in range(j, k):  # forward substitution
                total = 1.0 if i == j else 0.0
                for m in range(j, i):
                    total -= factor[i, m] * of_inverse[a, m]
                of_inverse[a, i] = total / factor[i, i]
                variance += of_inverse[a, i] ** 2
            out[0, count] = max(out[0, count], abs(beta[uses[j]]) / math.sqrt(variance))
            for m in range(1, j + 1):
                of_factor[a, m] = factor[j, m]
        out[1, count] = math.exp(_log_volume(of_inverse) + _log_volume(of_factor))
        count, start = count + 1, start + width
    return out[:, :count]
