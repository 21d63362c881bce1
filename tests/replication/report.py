"""Setting a simulated figure beside a published one."""

import numpy as np


def differs(values, published, published_runs):
    """Whether the gap is over three standard errors, counting the paper's own as well as ours."""
    values = np.asarray(values, dtype=float)
    variance = values.var(ddof=1)
    if np.isin(values, (0, 1)).all() and published <= 1:  # a rate of 0 is still uncertain
        pooled = (values.sum() + published * published_runs) / (len(values) + published_runs)
        variance = pooled * (1 - pooled)
    elif not variance:  # a count that never varied in our few runs
        variance = abs(values.mean() - published)
    return (
        abs(values.mean() - published)
        > 3 * np.sqrt(variance * (1 / len(values) + 1 / published_runs)) + 1e-12
    )


def beside(values, published, published_runs, scale=1, digits=2):
    """As in "84.1 ± 0.4 (84.05)", in bold if they differ. `published` is on the printed scale."""
    values = np.asarray(values, dtype=float)
    error = values.std(ddof=1) / np.sqrt(len(values))
    ours = f"{scale * values.mean():.{digits}f} ± {scale * error:.{digits}f}"
    if published is None:
        return ours
    return (
        f"{f'**{ours}**' if differs(values, published / scale, published_runs) else ours} "
        f"({published:g})"
    )


def markdown(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return f"### {title}\n\n" + "\n".join(
        "| " + " | ".join(map(str, line)) + " |" for line in lines
    )
