"""Answers, hints and questions for lesson 06. Students: this file spoils the lesson."""

import numpy as np
import pandas as pd

import coursekit as ck
from coursekit.exercises import Exercise, Question

FORMULA = "Salary ~ ."

predict_across = Question(
    "Turn the signal through 90 degrees, so that the response changes across the cloud. The two "
    "columns together still explain about 90% of it. How much will one component explain?",
    {
        "Most of it, with PCR or with PLS": "The first principal component carries most of the "
        "variance of the columns. That says nothing about the variance of the response.",
        "None with PCR, and most with PLS": "PCR's component still lies along the cloud, where y "
        "no longer changes. All the covariance with y is now across it, and PLS follows that.",
        "None with either, as the cloud is so thin": "A thin direction can hold all of the "
        "signal. PLS looks at y, and finds nothing along the cloud to distract it.",
        "About half with PCR, and most with PLS": "One component of two need not get half. It "
        "gets whatever lies in its direction, which here is nothing.",
    },
    right="None with PCR",
    experiment="Raise the angle to 90 a step at a time. Watch the two lines, and the bars.",
)

predict_shares = Question(
    "Turn ridge's penalty up to 0.3. Which principal directions will lose the largest share?",
    {
        "None: all lose the same share": "All slopes pay the same rate, but a direction in which "
        "the columns vary little needs a large slope to have any effect.",
        "Those with the most variance": "These are the best measured, and a small slope goes a "
        "long way in them. The first keeps 96%.",
        "Those least related to salary": "That would be a kind of selection. The formula for the "
        "shares has no y in it.",
        "Those with the least variance": "Each keeps variance / (variance + penalty), so the "
        "thinnest keeps under 1%, whether or not it has to do with salary.",
    },
    right="Those with the least",
    experiment="Raise the penalty to 0.3, and then further. Compare ridge's curve with PCR's bars.",
)

predict_noise_fit = Question(
    "Fit 40 rows of noise on 20 columns of noise. What R² should you expect?",
    {
        "About 0.5": "Each column takes an equal part of the 39 directions in which the response "
        "can vary about its mean, so 20 take 20/39 on average.",
        "About 0, since nothing is related": "That is the R² in the population. In a sample each "
        "column matches a little of the response by chance, and the matches add up.",
        "About 0.05, the usual false alarms": "5% is how often a test is fooled. R² is not a "
        "test, and makes no allowance for the number of columns.",
        "Nearly 1, as the fit is overfitted": "It is overfitted, but R² rises steadily, and "
        "reaches 1 only at 39 columns.",
    },
    right="About 0.5",
    experiment="Set 20 columns, and try several samples. Then go on to 39 columns.",
)


def exercise_1():
    shares = ck.pcr(FORMULA, ck.load("hitters"), components=1).path["x_variance"]
    needed, d = np.argmax(shares >= 0.9), np.sqrt(np.diff(shares))
    return Exercise(
        needed,
        [
            "How is a component's variance related to its singular value?",
            "Divide the running total of `d**2`, from `np.cumsum`, by its sum. Count the "
            "components up to and including the first that brings it to 0.9.",
        ],
        mistakes={
            "That many fall just short. Remember that positions start at 0.": needed - 1,
            "Variances go with the squares of d.": np.argmax(np.cumsum(d) / d.sum() >= 0.9) + 1,
        },
        lesson=f"The first alone carries {shares[1]:.0%}. None of this has looked at the salaries.",
        solution="needed = np.argmax(np.cumsum(d**2) / np.sum(d**2) >= 0.9) + 1",
    )


def exercise_2():
    paths = [method(FORMULA, ck.load("hitters").dropna()).path for method in (ck.pcr, ck.pls)]
    held_out, training = (
        np.array([p[name][2] for p in paths]) for name in ("cv", "training_error")
    )
    return Exercise(
        held_out,
        [
            "Look at `pcr.path`. Which column is measured on held-out rows, and which row do you "
            "want?",
            'Call `ck.pcr` and `ck.pls` with no `components`, and read `.path["cv"][2]` of each.',
        ],
        mistakes={
            "These are the training errors. Read the column `cv`.": training,
            "The path starts at 0 components, so you want row 2.": [p["cv"][1] for p in paths],
            "These are the least errors of all. Read row 2.": [p["cv"].min() for p in paths],
            "Put PCR first.": held_out[::-1],
        },
        lesson=f"PLS leads by {1 - training[1] / training[0]:.0%} on the training rows, but by "
        f"{1 - held_out[1] / held_out[0]:.0%} on held-out ones. It has seen y, so its training "
        f"error flatters it more. All 19 columns give {paths[0]['cv'][19]:,.0f}.",
        solution="""
            paths = [method("Salary ~ .", players).path for method in (ck.pcr, ck.pls)]
            errors_at_two = [path["cv"][2] for path in paths]
        """,
    )


def exercise_3():
    def ridge(Z, y, penalty):
        return Z @ np.linalg.solve(Z.T @ Z + len(Z) * penalty * np.eye(Z.shape[1]), Z.T @ y)

    def unsquared(Z, y, penalty):
        U, d, _ = np.linalg.svd(Z, full_matrices=False)
        return U @ (d / (d + len(Z) * penalty) * (U.T @ y))

    def case(rows, columns, penalty):
        table = np.random.default_rng(rows).normal(size=(rows, columns + 1)).cumsum(axis=1)
        table = (table - table.mean(axis=0)) / table.std(axis=0)
        return table[:, 1:], table[:, 0], penalty

    return Exercise(
        ridge,
        [
            "PCR's cell computed `U @ (U.T @ y)` with a few columns of U. Where do the shares go?",
            "Inside the function, take U and d from `np.linalg.svd(Z, full_matrices=False)`. "
            "Multiply `U.T @ y` by the shares, entry by entry, before multiplying by U.",
        ],
        cases=[case(40, 5, 0.5), case(10, 19, 2.0)],
        mistakes={
            "The penalty is multiplied by n, the number of rows.": lambda Z, y, penalty: ridge(
                Z, y, penalty / len(Z)
            ),
            "Square the singular values.": unsquared,
        },
        lesson="One decomposition serves every penalty, so a whole path costs little more than "
        "one fit.",
        solution="""
            def ridge_fitted(Z, y, penalty):
                U, d, _ = np.linalg.svd(Z, full_matrices=False)
                shares = d**2 / (d**2 + len(y) * penalty)
                return U @ (shares * (U.T @ y))
        """,
    )


def exercise_4():
    x = np.random.default_rng(0).normal(size=(1001, 560)).T

    def squared_errors(p):
        table = pd.DataFrame(x[:, 1 : p + 1]).add_prefix("x").assign(y=x[:, :6].sum(axis=1))
        return (table["y"] - ck.lasso("y ~ .", table[:60]).predict(table)) ** 2

    squares = np.array([squared_errors(p) for p in (10, 100, 1000)])
    return Exercise(
        squares[:, 60:].mean(axis=1),
        [
            "Each width needs its own table and its own fit. Which rows may the fit see?",
            'For each p, fit `ck.lasso("y ~ .", table[:60])`. Predict `table[60:]`, and average '
            "the squared differences from its `y`.",
        ],
        mistakes={
            "These are training errors. Predict the other rows.": squares[:, :60].mean(axis=1),
            "Leave the 60 training rows out of the average.": squares.mean(axis=1),
        },
        lesson="Print them. The signal is the same each time, but every useless column is one "
        "more chance to be fooled. Lesson 08 puts a number on that price.",
        solution="""
            errors_by_width = []
            for width in (10, 100, 1000):
                table = wide_table(width)
                model = ck.lasso("y ~ .", table[:60])
                errors_by_width.append(np.mean((table["y"][60:] - model.predict(table[60:])) ** 2))
        """,
    )


quiz = [
    Question(
        "Three components carry 95% of the variance of the columns. How much of the response "
        "will PCR with three explain?",
        {
            "About 95% of what all the columns can": "The 95% is about the columns alone. The "
            "response may depend on a direction among the other 5%.",
            "At least half of what all the columns can": "There is no such floor. In the first "
            "widget a component with 90% of the variance explained nothing.",
            "There is no telling from that figure": "The components were chosen without the "
            "response. Only fitting it, and testing on held-out rows, can say.",
        },
        right="There is no telling",
    ),
    Question(
        "PCR with 2 components predicts well from 100 costly measurements. How many must you "
        "take for a new case?",
        {
            "Two": "The model has two slopes, but each component is a blend of every column.",
            "All 100": "Each component has a weight on every column. To measure fewer, use the "
            "lasso or a subset search.",
            "Those with positive loadings": "A negative loading counts just as much, and a "
            "component's sign is arbitrary anyway.",
        },
        right="All 100",
    ),
    Question(
        "With the same number of components, PLS has a higher training R² than PCR. What does "
        "that show?",
        {
            "Nothing: it does so even on pure noise": "PLS builds its components from y, so each "
            "uses up more than one slope's worth of freedom. Compare them on held-out rows.",
            "PLS will predict new rows better": "It may, but its directions were fitted to these "
            "very responses, and so to their noise as well.",
            "The signal lies in a direction with little variance": "That would give PLS a lead, "
            "but it leads on the training rows when there is no signal at all.",
        },
        right="Nothing",
    ),
    Question(
        "You skip standardising. One column is income in dollars, and the others are 0/1 dummies. "
        "What is the first principal component?",
        {
            "An even blend of all the columns": "PCA seeks variance, and has no idea of fairness. "
            "The dummies have almost none beside income.",
            "The column most related to y": "Principal components never look at the response.",
            "The same as with standardising": "Least squares ignores units, but variance does "
            "not. Measure income in millions, and it would hardly feature.",
            "Almost exactly income": "Its variance is in the millions, and a dummy's is at most "
            "a quarter. The units have chosen the component.",
        },
        right="Almost exactly",
    ),
    Question(
        "A study fits 45 patients on 42 measurements, and reports an R² of 0.95. What would "
        "convince you that the model predicts?",
        {
            "Nothing more: 0.95 is too high to be luck": "Pure noise would give 42/44 on "
            "average, which is 0.95.",
            "Small errors on new patients": "Held-out rows are the one test that a close fit to "
            "the noise cannot pass.",
            "A residual plot with no pattern": "Residuals from a fit to pure noise show no "
            "pattern either. They are just small.",
        },
        right="Small errors",
    ),
]
