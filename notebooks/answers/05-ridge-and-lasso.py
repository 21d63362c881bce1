"""Answers, hints and questions for lesson 05. Students: this file spoils the lesson."""

import numpy as np

import coursekit as ck
from coursekit.exercises import Exercise, Question

FORMULA = "Salary ~ ."

predict_half_budget = Question(
    "Least squares gives slopes of 2.0 and 0.8. With a budget of 2, the lasso's are 1.6 and 0.4. "
    "What will they be with a budget of 1?",
    {
        "0.8 and 0.2: each is halved": "Ridge shrinks roughly in proportion. Here the lasso "
        "takes the same amount from each slope, so the smaller runs out first.",
        "1.1 and -0.1: each loses 0.5": "A negative slope uses up budget too, so this pair costs "
        "1.2. A slope that reaches zero stops there.",
        "1 and 0: the second is dropped": "Both fall equally until the second reaches zero, at a "
        "budget of 1.2. From there the answer stays at the diamond's corner.",
        "0.5 and 0.5: they share the budget": "Nothing in the lasso favours equal slopes. It "
        "spends the budget where the RSS falls fastest.",
    },
    right="1 and 0",
    experiment="Lower the budget step by step, and compare the two red dots. Then change the "
    "correlation.",
)

predict_signs = Question(
    "Follow ridge from almost no penalty to a huge one. How many of its 19 slopes will change "
    "sign on the way?",
    {
        "None: each just fades towards zero": "That is so for uncorrelated columns. When columns "
        "overlap, shrinking one changes what is left for the others to explain.",
        "About half of them": "Nine do. With little penalty a slope has the sign of the column's "
        "effect given the others; with a huge one, the sign of its own correlation with salary.",
        "All of them, as the penalty overshoots": "The penalty never pushes a slope away from "
        "zero. A slope changes sign only because the other slopes have moved.",
    },
    right="About half",
    experiment="Choose ridge, follow a few lines from end to end, and read the caption.",
)

predict_spread_signal = Question(
    "When 3 of the 30 columns carry the signal, the lasso's best error is far below ridge's. "
    "Now spread the same signal evenly over all 30. What happens?",
    {
        "Ridge wins, because the lasso gets much worse": "Ridge cares about the total size of "
        "the slopes, and not how it is shared. The lasso bet on zeros, and there are none.",
        "Ridge wins, because its own error falls sharply": "It does win, but its error hardly "
        "moves. The sum of the squared slopes is the same as before, and that is all it sees.",
        "The lasso still wins, as it can keep all 30": "It can, at a tiny penalty, but it then "
        "removes little variance. A larger penalty drops real effects.",
    },
    right="Ridge wins, because the lasso",
    experiment="Raise the columns that matter from 3 to 30, and read the caption. Then try 300 "
    "rows.",
)


def exercise_1():
    return Exercise(
        lambda slopes, penalty: slopes - np.clip(slopes, -penalty, penalty),
        [
            "Treat a slope's size and its sign separately. What happens to the size?",
            "Subtract the penalty from `np.abs(slopes)`, floor the result at 0 with `np.maximum` "
            "(not `np.max`), and multiply by `np.sign(slopes)`.",
        ],
        cases=[(np.array([3, 0.4, -2]), 1.0), (np.array([-0.1, 0.7, -5, 0, 0.25]), 0.25)],
        mistakes={
            "That is hard thresholding. The survivors must shrink too.": lambda b, t: (
                b * (abs(b) > t)
            ),
            "Negative slopes must keep their sign.": lambda b, t: np.maximum(abs(b) - t, 0),
            "Small slopes have crossed zero. Stop them there.": lambda b, t: b - t * np.sign(b),
            "Negative slopes should move up, not vanish.": lambda b, t: np.maximum(b - t, 0),
        },
        lesson="Even the largest slopes lose the full penalty. That is the lasso's bias.",
        solution="""
            def soft_threshold(slopes, penalty):
                return np.sign(slopes) * np.maximum(np.abs(slopes) - penalty, 0)
        """,
    )


def exercise_2():
    tuned = ck.lasso(FORMULA, ck.load("hitters").dropna())
    path, simpler = tuned.path, tuned.by("cv1se")
    by_own_error = path.query("cv - cv_se <= cv.min()")["penalty"].max()
    return Exercise(
        simpler.penalty,
        [
            "First find the height of the dashed line. Which one row of the path decides it?",
            "Add `cv_se` to `cv` in the row where `cv` is least. Among the rows whose `cv` is no "
            "more than that, take the largest penalty.",
        ],
        mistakes={
            "That is the penalty with the least error. Go up from there.": tuned.penalty,
            "Use the `cv_se` of the row where `cv` is least, not each row's own.": by_own_error,
            "The simplest model has the largest penalty, not the smallest.": path["penalty"].min(),
        },
        lesson=f"It keeps {len(simpler.selected)} terms instead of {len(tuned.selected)}.",
        solution="""
            best = tuned.path.loc[tuned.path["cv"].idxmin()]
            under_the_line = tuned.path["cv"] <= best["cv"] + best["cv_se"]
            one_se_penalty = tuned.path["penalty"][under_the_line].max()
        """,
    )


def exercise_3():
    players = ck.load("hitters").dropna()
    splits = [(players[i::4], players.drop(index=players.index[i::4])) for i in range(4)]

    def errors(training, *tests):
        fits = [method(FORMULA, training) for method in (ck.ols, ck.ridge, ck.lasso)]
        return [[np.mean((t["Salary"] - fit.predict(t)) ** 2) for fit in fits] for t in tests]

    held_out, own = np.swapaxes([errors(few, rest, few) for few, rest in splits], 0, 1)
    means = held_out.mean(axis=0)
    ridge_gain, lasso_gain = 1 - means[1:] / means[0]
    return Exercise(
        means,
        [
            "There are twelve fits: three methods on four splits. Which rows does each fit see, "
            "and which does it predict?",
            "Loop with `for few, rest in splits`. Fit each method to `few`, and average the "
            'squares of `rest["Salary"] - fit.predict(rest)`. Then average over the splits.',
        ],
        mistakes={
            "These are training errors. Predict the rest.": own.mean(axis=0),
            "That is the first split alone. Average all four.": held_out[0],
            "That is the last split alone. Average all four.": held_out[-1],
            "Leave the errors squared: take no root.": np.sqrt(held_out).mean(axis=0),
        },
        lesson=f"With 19 slopes and 66 rows, ridge cuts the error by {ridge_gain:.0%} and the "
        f"lasso by {lasso_gain:.0%}. Shrinking pays on average, though not in every split.",
        solution="""
            errors = []
            for few, rest in splits:
                fits = [method("Salary ~ .", few) for method in (ck.ols, ck.ridge, ck.lasso)]
                errors.append([np.mean((rest["Salary"] - fit.predict(rest)) ** 2) for fit in fits])
            test_errors = np.mean(errors, axis=0)
        """,
    )


def exercise_4():
    players = ck.load("hitters").dropna()
    samples = [players.sample(frac=1, replace=True, random_state=i) for i in range(50)]

    def average_sizes(tables):
        return [
            np.mean([len(ck.lasso(FORMULA, t, penalty, l1_ratio=r).selected) for t in tables])
            for penalty, r in [(50, 1), (200, 0.25)]
        ]

    sizes = average_sizes(samples)
    return Exercise(
        sizes,
        [
            "The cell above makes every fit that you need. What should you keep from each?",
            "In the same two loops, collect `len(...)` of each fit's `.selected`. Take one mean "
            "for each setting.",
        ],
        mistakes={
            "Put the lasso first.": sizes[::-1],
            "These are for the original players. Average over the samples.": average_sizes(
                [players]
            ),
        },
        lesson="The elastic net takes correlated columns in groups, so its list is steadier and "
        "longer. It has not found out which twin matters; it has declined to guess.",
        solution="""
            average_sizes = []
            for setting in settings.values():
                fits = [ck.lasso("Salary ~ .", sample, **setting) for sample in samples]
                average_sizes.append(np.mean([len(fit.selected) for fit in fits]))
        """,
    )


quiz = [
    Question(
        "Why not choose the penalty that gives the least error on the training rows?",
        {
            "It would always be zero": "Least squares has the least RSS by definition. A "
            "penalty's benefit shows only on rows that the fit has not seen.",
            "It would always be the largest on offer": "A penalty pulls the slopes away from "
            "those with the least RSS, so the training error rises with it.",
            "It would be right on average, but noisy": "It is not noisy at all. It gives the same "
            "answer for every table, whatever the best penalty may be.",
        },
        right="It would always be zero",
    ),
    Question(
        "The lasso keeps `CRuns`, and sets `CHits` to zero. What may you conclude?",
        {
            "Career hits are unrelated to salary": "They are almost as closely related to it as "
            "career runs are. The two columns say nearly the same thing.",
            "Runs raise a salary, and hits do not": "The lasso predicts, and knows nothing of "
            "causes. In many bootstrap samples it keeps `CHits`.",
            "`CHits` failed a test at the 5% level": "No test was made. A zero means that the "
            "column's covariance with the residuals is under the penalty.",
            "Little, since the two are near twins": "Given one, the other adds too little to pay "
            "the penalty. Another sample may choose differently.",
        },
        right="Little",
    ),
    Question(
        "You run ridge without standardising, and change one column from metres to kilometres. "
        "What happens to that column's part in the predictions?",
        {
            "Nothing: its slope makes up for the change": "That is so for least squares. Here the "
            "slope would have to be 1,000 times as large, and would be charged for it.",
            "It is shrunk much more": "The same effect now needs a slope 1,000 times as large, "
            "whose square costs a million times as much.",
            "It is shrunk much less": "The column's numbers are smaller, so its slope must be "
            "larger, and it is the slope that pays.",
        },
        right="It is shrunk much more",
    ),
    Question(
        "You have 200 rows and 2,000 measurements, and expect hundreds of them to matter a "
        "little. Which method would you try first?",
        {
            "The lasso, as there are more columns than rows": "Both penalties cope with that. "
            "But the lasso bets on a few large effects, and can keep no more terms than rows.",
            "Least squares, as it is unbiased": "With more columns than rows it has no single "
            "answer, and even close to that point its variance is ruinous.",
            "Ridge, as the signal is spread thinly": "It keeps a little of every column, which "
            "suits many small effects. Then let held-out rows confirm the choice.",
        },
        right="Ridge",
    ),
    Question(
        "Across bootstrap samples, a ridge slope varies far less than the least-squares one. "
        "Does that show it to be nearer the truth?",
        {
            "Yes: less variance means less error": "The error is variance plus squared bias. A "
            "huge penalty gives a slope of almost 0 in every sample, whatever the truth.",
            "No: the spread does not show the bias": "It may be steadily wrong. That is why a "
            "penalised slope comes without a standard error.",
            "Yes, if the columns were standardised": "Standardising makes the charge fair "
            "between columns. The slopes are still pulled towards zero.",
        },
        right="No",
    ),
]
