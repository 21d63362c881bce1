"""The best split of one predictor, by Levene's test."""

from __future__ import annotations

import math

import numpy as np

from coursekit._core.jit import kernel


@kernel
def _centre(values: np.ndarray, by_median: bool) -> float:
    if by_median:
        return float(np.median(values))
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total / len(values)


@kernel
def _deviations(values: np.ndarray, by_median: bool) -> tuple[float, float]:
    """The mean absolute deviation, and the sum of squares of the deviations about it."""
    centre, total, squares = _centre(values, by_median), 0.0, 0.0
    for i in range(len(values)):
        total += abs(values[i] - centre)
        squares += (values[i] - centre) ** 2
    return total / len(values), max(0.0, squares - total * total / len(values))


@kernel
def levene(first: np.ndarray, second: np.ndarray, by_median: bool) -> float:
    """The F statistic, on 1 and n - 2 degrees of freedom."""
    mean_a, within_a = _deviations(first, by_median)
    mean_b, within_b = _deviations(second, by_median)
    n = len(first) + len(second)
    between = len(first) * len(second) / n * (mean_a - mean_b) ** 2
    return between / (within_a + within_b) * (n - 2) if between > 0 else 0.0


@kernel
def f_tail(statistic: float, df: int) -> float:
    """P(F > statistic) on 1 and df degrees of freedom, by a continued fraction."""
    x, a, b = df / (df + statistic), df / 2, 0.5
    if x <= 0.0 or x >= 1.0:
        return x
    front = math.exp(
        math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b) + a * math.log(x) + b * math.log1p(-x)
    )
    mirrored = x > (a + 1) / (a + b + 2)
    if mirrored:
        x, a, b = 1 - x, b, a
    c, d = 1.0, 1 / (1 - (a + b) * x / (a + 1))
    fraction = d
    for m in range(1, 2000):
        even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        for term in (even, odd):
            c, d = 1 + term / c, 1 / (1 + term * d)
            fraction *= c * d
        if abs(c * d - 1) < 1e-14:
            break
    return 1 - front * fraction / a if mirrored else front * fraction / a


@kernel
def split_levels(
    codes: np.ndarray, residuals: np.ndarray, least: int, by_median: bool
) -> tuple[float, int, int]:
    """Try every two-way split of the levels present.

    Returns the largest statistic, the right-hand levels as bits, and the number of tests.
    """
    n, present = len(codes), 0
    for i in range(n):
        present |= 1 << codes[i]
    movable = present & (present - 1)  # the first level stays on the left
    dealt, best, best_right, tests = np.empty(n), -1.0, 0, 0
    right = movable
    while right:
        low, high = 0, n
        for i in range(n):
            if (right >> codes[i]) & 1:
                high -= 1
                dealt[high] = residuals[i]
            else:
                dealt[low] = residuals[i]
                low += 1
        if least <= low <= n - least:
            tests += 1
            statistic = levene(dealt[:low], dealt[low:], by_median)
            if statistic > best:
                best, best_right = statistic, right
        right = (right - 1) & movable
    return best, best_right, tests


@kernel
def split_ordered(
    values: np.ndarray, residuals: np.ndarray, least: int, by_median: bool
) -> tuple[float, int, int]:
    """Cut sorted rows into bins, then merge the most alike neighbours until two groups are left.

    Returns their statistic, the rows in the lower group, and one less than the number of bins.
    """
    n = len(values)
    edges, bins = np.zeros(n // least + 2, np.int64), 0
    for i in range(1, n - least + 1):
        left = n - edges[bins]
        if i - edges[bins] >= left // (left // least) and values[i] != values[i - 1]:
            bins += 1
            edges[bins] = i
    # Ties can swallow the place where an even cut would fall. A smaller bin is better than none.
    for i in range(n - least, edges[bins] + least - 1, -1):
        if values[i] != values[i - 1]:
            bins += 1
            edges[bins] = i
            break
    tests = bins
    bins += 1
    edges[bins] = n
    if not tests:
        return -1.0, 0, 0

    alike = np.full(bins, -1.0)  # the p-value at each inner edge, or -1 when out of date
    while bins > 2:
        merge = 1
        for j in range(1, bins):
            if alike[j] < 0:
                start, middle, end = edges[j - 1], edges[j], edges[j + 1]
                statistic = levene(residuals[start:middle], residuals[middle:end], by_median)
                alike[j] = f_tail(statistic, end - start - 2)
            if alike[j] > alike[merge]:
                merge = j
        bins -= 1
        for j in range(merge, bins):
            edges[j], alike[j] = edges[j + 1], alike[j + 1]
        edges[bins] = n
        alike[merge - 1] = alike[merge] = -1.0
    return levene(residuals[: edges[1]], residuals[edges[1] :], by_median), edges[1], tests
