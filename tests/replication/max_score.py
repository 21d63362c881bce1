"""Chen and Lee's Tables 2, 3, 6, 8, 9 and 11."""

import os
import warnings
from functools import partial

import numpy as np
import pandas as pd

import coursekit as ck
from tests.replication.report import beside, markdown
from tests.support import horowitz

RUNS = 100
PROGRAM_SECONDS = 10  # HiGHS can take many minutes to close the gap on design (ii)
METHODS = ["q = 1", "q = 2", "q = 3", "q by CV"]
METHODS += [f"{link} {rule}" for link in ("logit", "probit") for rule in ("cv", "cv1se", "cv2se")]
MEASURES = [
    "v2 chosen",
    "only v2",
    "irrelevant",
    "score in",
    "relative in",
    "score out",
    "relative out",
]

# A line for each measure, and a figure for each method.
PUBLISHED = {
    ("Table 2", "i", 10): """
        .93 .99 1 .97 1 1 .94 1 1 .95
        .93 0 0 .51 0 .18 .45 0 .21 .48
        .07 1.01 1.99 .71 5.03 2.02 .97 4.75 1.87 .9
        .948 .964 .974 .960 .947 .930 .919 .944 .928 .917
        1.028 1.046 1.058 1.042 1.028 1.009 .997 1.024 1.007 .995
        .904 .901 .898 .903 .904 .905 .899 .904 .904 .898
        .982 .979 .976 .981 .983 .983 .977 .983 .983 .976""",
    ("Table 3", "i", 200): """
        .78 .88 .89 .86 .99 .9 .79 .99 .9 .78
        .78 0 0 .51 0 .04 .14 0 .02 .15
        .22 1.12 2.11 .73 21.18 8 3.67 20.38 7.4 3.37
        .943 .965 .972 .957 .981 .939 .911 .977 .934 .907
        1.032 1.056 1.063 1.047 1.073 1.027 .997 1.070 1.022 .993
        .893 .891 .883 .895 .876 .884 .881 .876 .884 .880
        .971 .969 .960 .973 .953 .961 .958 .953 .961 .957""",
    ("Table 8", "ii", 10): """
        .86 .95 .95 .91 .91 .6 .27 .88 .55 .28
        .86 .01 0 .53 .09 .3 .16 .09 .3 .16
        .14 1.04 2.02 .67 2.93 .62 .26 2.49 .51 .26
        .834 .871 .894 .860 .787 .710 .630 .776 .695 .627
        1.095 1.144 1.175 1.131 1.031 .930 .825 1.016 .910 .822
        .724 .711 .696 .716 .673 .614 .553 .668 .606 .552
        .948 .930 .910 .937 .881 .804 .724 .874 .794 .723""",
    ("Table 9", "ii", 60): """
        .76 .82 .88 .82 .64 .45 .29 .63 .43 .28
        .76 0 0 .41 0 .13 .16 0 .11 .15
        .24 1.18 2.12 .88 4.53 1.17 .47 4.17 1.06 .44
        .842 .894 .927 .880 .766 .680 .629 .759 .673 .626
        1.103 1.171 1.216 1.153 1.000 .887 .821 .990 .878 .817
        .713 .693 .673 .700 .608 .575 .540 .608 .571 .539
        .934 .907 .881 .917 .797 .753 .708 .796 .748 .706""",
}
# By q: the score in training and held out, by the first program.
TABLE_6 = {1: (0.8993, 0.9026), 3: (0.9100, 0.8884), 5: (0.9127, 0.8932)}
# By q: the score from a cold start and from a warm one.
TABLE_11 = {1: (0.812, 0.811), 2: (0.837, 0.836), 3: (0.855, 0.854)}


def published(key):
    return pd.DataFrame(np.loadtxt(PUBLISHED[key].splitlines()[1:]).T, METHODS, MEASURES)


def fit(method, table, lassos):
    if method.startswith("q"):
        q = "cv" if method == "q by CV" else int(method[-1])
        tolerance = "paper" if table.shape[1] > len(table) else 0
        return ck.max_score("y ~ .", table, "v1", q, tolerance=tolerance, alpha=1)
    link, rule = method.split()
    if link not in lassos:
        lassos[link] = ck.lasso("y ~ .", table, family="binomial" if link == "logit" else link)
    return lassos[link].by(rule)


def experiment(design, p, methods, rng):
    warnings.filterwarnings("ignore", "The answer is on the edge")
    tables = [ck.simulate.max_score_design(design, n, p, seed=rng) for n in (None, 5000)]
    best = [np.mean((t["v1"] + t.attrs["theta"] * t["v2"] >= 0) == t["y"]) for t in tables]
    row, lassos = {}, {}
    for method in methods:
        result = fit(method, tables[0], lassos)
        chosen = set(result.selected) - {"v1"}
        inside, outside = (np.mean((result.predict(t) >= 0.5) == t["y"]) for t in tables)
        figures = [
            "v2" in chosen,
            chosen == {"v2"},
            len(chosen - {"v2"}),
            inside,
            inside / best[0],
            outside,
            outside / best[1],
        ]
        row |= {f"{method}: {m}": figure for m, figure in zip(MEASURES, figures, strict=True)}
    return row


def starts(solver, sizes, seconds, rng):
    warnings.filterwarnings(
        "ignore", "The answer is on the edge|The warm start is|The search reached"
    )
    table, row = ck.simulate.max_score_design("ii", 100, seed=rng), {}
    for q in sizes:
        for start in ("cold", "warm"):
            rule = ck.max_score(
                "y ~ .",
                table,
                "v1",
                q,
                solver,
                0,
                seconds,
                alpha=1,
                warm_start=start == "warm",
            )
            row |= {f"{start} {q} {x}": getattr(rule, x) for x in ("score", "gap", "seconds")}
    return row


def warm_against_cold(runs, jobs):
    rows, seconds = [], min(PROGRAM_SECONDS, runs)  # a trial of a few runs should be quick
    for solver, sizes, count in [
        ("boxes", (1, 2, 3), runs),
        ("mio1", (1,), runs // 50 + 2),
        ("mio2", (1,), runs // 50 + 2),
    ]:
        ours = ck.replicate(partial(starts, solver, sizes, seconds), count, 11, jobs)
        for q in sizes:
            scores = [
                beside(ours[f"{s} {q} score"] / 100, x, RUNS, digits=3)
                for s, x in zip(("cold", "warm"), TABLE_11[q], strict=True)
            ]
            costs = [
                f"{ours[f'{s} {q} {x}'].median():{form}}"
                for x, form in (("gap", ",.0f"), ("seconds", ".2g"))
                for s in ("cold", "warm")
            ]
            rows.append([solver, q, count, *scores, *costs])
    header = [
        "Solver",
        "q",
        "Runs",
        "Score, cold",
        "warm",
        "Median gap, cold",
        "warm",
        "Median seconds, cold",
        "warm",
    ]
    return markdown("Table 11: warm against cold starts", header, rows)


def work_trips():
    title = "Table 6: five-fold cross-validation on the work trips"
    if not os.environ.get("COURSEKIT_EXTERNAL_DATA"):
        return (
            f"### {title}\n\nSkipped: COURSEKIT_EXTERNAL_DATA must name the folder of "
            "horowitz_data.mat."
        )
    warnings.filterwarnings("ignore", "The answer is on the edge")
    table, rows = horowitz(quadratic=True), []
    folds = np.random.default_rng(6).permutation(len(table)) % 5
    for q, (inside, outside) in TABLE_6.items():
        rules = [
            ck.max_score(
                "Y ~ .",
                table[folds != k],
                "DCOST",
                q,
                tolerance="paper",
                alpha=1,
                standardise=False,
                warm_start=True,
            )
            for k in range(5)
        ]
        right = [rule.predict(table) == table["Y"] for rule in rules]
        training = np.mean([r[folds != k].mean() for k, r in enumerate(right)])
        held_out = pd.concat(r[folds == k] for k, r in enumerate(right))
        rows.append(
            [q, f"{training:.4f} ({inside})", beside(held_out, outside, len(table), digits=3)]
        )
    return markdown(title, ["q", "score in", "score out"], rows)


def tables(runs, jobs):
    for key in PUBLISHED:
        title, design, p = key
        ours, theirs = (
            ck.replicate(partial(experiment, design, p, METHODS), runs, int(title[-1]), jobs),
            published(key),
        )
        rows = [
            [
                method,
                *(
                    beside(ours[f"{method}: {m}"], theirs.loc[method, m], RUNS, digits=2 + (i > 2))
                    for i, m in enumerate(MEASURES)
                ),
            ]
            for method in METHODS
        ]
        yield markdown(f"{title}: design ({design}), p = {p}", ["Method", *MEASURES], rows)
    yield work_trips()
    yield warm_against_cold(runs, jobs)
