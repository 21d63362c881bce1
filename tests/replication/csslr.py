"""Engelmann's Tables 3 to 6."""

from functools import partial

import coursekit as ck
from tests.replication.report import beside, markdown

RUNS = 1_000
METHODS = ["1a", "1b", "2a", "2b", "AIC", "Coeff", "Lasso1", "Lasso2"]
KINDS = {
    3: ["strong", "weak", "noise"],
    4: ["strong", "weak", "noise"],
    5: ["weak", "noise"],
    6: ["noise"],
}

# A line for each method. For each kind of column: the percent of runs that chose any, and the
# mean number chosen in those runs.
PUBLISHED = {
    3: """100 3 99.7 2.39 1.5 1
          100 3 92.7 1.71 0 -
          100 3 100 2.72 4.9 1.02
          100 3 98.1 2.16 0.3 1
          100 3 100 3 93.6 2.85
          100 3 100 2.98 57.1 1.51
          100 3 100 3 99.9 7.31
          100 3 100 3 58.6 2.04""",
    4: """100 3 92.6 1.85 0.7 1
          100 3 87 1.72 0.3 1
          100 3 99.2 2.34 3.5 1.09
          100 3 97.6 2.18 2.2 1.05
          100 3 100 2.99 91.9 2.46
          100 3 100 2.95 52.8 1.36
          100 3 100 3 99.9 6.4
          100 3 100 2.92 32.9 1.44""",
    5: """100 2.42 0.9 1
          98.8 2.13 0 -
          100 2.76 5.1 1.02
          100 2.54 1.1 1
          100 3 95 2.89
          100 2.99 61 1.46
          100 3 95.5 5.09
          100 2.97 32.3 1.64""",
    6: """15.7 1
          0 -
          15.7 1
          2 1
          97.1 3.36
          64.7 1.53
          35.6 3.75
          11.6 1.95""",
}


def published(number, method, kind):
    line = PUBLISHED[number].splitlines()[METHODS.index(method)].split()
    share, count = line[2 * KINDS[number].index(kind) :][:2]
    return float(share), None if count == "-" else float(count)


def experiment(number, rng):
    table = ck.simulate.csslr_design(number, seed=rng)
    lasso = ck.lasso("y ~ .", table, family="binomial")
    results = {preset: ck.csslr("y ~ .", table, preset) for preset in METHODS[:4]}
    results["AIC"] = ck.stepwise("y ~ .", table, "backward", "aic", "binomial", whole_path=False)
    results["Coeff"] = ck.stepwise("y ~ .", table, "both", "pvalue", "binomial")
    results |= {"Lasso1": lasso, "Lasso2": lasso.by("cv1se")}
    return {
        f"{method} {kind}": sum(term.startswith(kind) for term in result.selected)
        for method, result in results.items()
        for kind in KINDS[number]
    }


def tables(runs, jobs):
    for number, kinds in KINDS.items():
        ours, rows = ck.replicate(partial(experiment, number), runs, number, jobs), []
        for method in METHODS:
            rows.append([method])
            for kind in kinds:
                counts, (share, mean) = ours[f"{method} {kind}"], published(number, method, kind)
                rows[-1].append(beside(counts > 0, share, RUNS, 100, 1))
                some = counts[counts > 0]
                rows[-1].append(
                    beside(some, mean, max(1, share / 100 * RUNS))
                    if len(some) > 1
                    else f"- ({mean or '-'})"
                )
        header = [label for kind in kinds for label in (f"any {kind}, %", "how many")]
        yield markdown(f"Table {number}", ["Method", *header], rows)
