"""Answers, hints and questions for lesson 03. Students: this file spoils the lesson."""

import numpy as np

import coursekit as ck
from coursekit.exercises import Exercise, Question

FORMULA = "cigs ~ lincome + lcigpric + educ + age + agesq + restaurn"

predict_near_ideal = Question(
    "Make the noisiest row 20 times as noisy as the quietest, with 100 rows. The ideal weights "
    "then beat OLS easily. How much of that gain does FGLS get, with weights that it must guess?",
    {
        "Hardly any: squared residuals are too noisy": "Each one is, but all 100 go into "
        "estimating just two coefficients of the variance model.",
        "About half": "That would be so if the gain needed exact weights. It does not: weights "
        "that are roughly right do nearly as well.",
        "Nearly all": "The variance model has the right form here, 100 rows pin it down "
        "roughly, and roughly is enough.",
        "More than all, since it adapts to the sample": "Adapting to one sample's residuals is "
        "fitting noise. With normal noise, no unbiased estimator beats the true weights.",
    },
    right="Nearly all",
    experiment="Set the ratio to 20, and compare the three spreads. Then try fewer rows.",
)

predict_wrong_weights = Question(
    "The true power is 2, but you assume 5, and so trust the quiet rows far too much. What "
    "becomes of the two 95% intervals?",
    {
        "Both hold, since the slope is still unbiased": "It is unbiased, but an interval needs "
        "the right width too, and the classical width assumes that the weights are right.",
        "The classical one fails, and HC3 nearly holds": "The classical formula believes that "
        "the heavily weighted rows are almost free of noise. HC3 looks at their residuals.",
        "Both fail badly, since both use the wrong weights": "Both describe the same wasteful "
        "estimate. But HC3 measures its swing from the residuals, and so reports it honestly.",
    },
    right="The classical one",
    experiment="Move the assumed power to 5 and watch the bars. Then try powers below 2.",
)


def exercise_1():
    readings, sd = np.array([13, 9, 21]), np.array([1, 2, 5])

    def mean(weights):
        return np.average(readings, weights=weights)

    return Exercise(
        mean(1 / sd**2),
        [
            "Why were the two scales above weighted 9 to 1, and not 3 to 1?",
            "Multiply each reading by one over its variance. Add them up, and divide by the sum "
            "of the weights.",
        ],
        mistakes={
            "That is the plain average, which trusts every scale equally.": readings.mean(),
            "You weighted by 1 / sd. The weight is 1 / variance.": mean(1 / sd),
            "You gave the noisiest scale the most weight.": mean(sd**2),
            "Divide by the sum of the weights.": np.sum(readings / sd**2),
            "That is the best scale alone. The others still know something.": 13.0,
        },
        solution="grams = np.average([13, 9, 21], weights=1 / np.array([1, 2, 5]) ** 2)",
    )


def exercise_2():
    def weights_from(change):
        return lambda X, e: change(X @ np.linalg.lstsq(X, np.log(e**2))[0])

    rng = np.random.default_rng(3)
    return Exercise(
        weights_from(lambda g: np.exp(-g)),
        [
            "Of the three steps of FGLS, the first has been done for you. What do the others need?",
            "Regress `np.log(e**2)` on `X`. Its fitted values are the logs of the variances, so "
            "undo the log, and take one over the result.",
        ],
        cases=[(np.vander(rng.normal(size=20), k), rng.normal(size=20)) for k in (2, 3)],
        mistakes={
            "These are the variances. A weight is one over the variance.": weights_from(np.exp),
            "These are the square roots of the weights.": weights_from(lambda g: np.exp(-g / 2)),
            "The fitted values are logs of variances. Undo the log first.": weights_from(
                np.reciprocal
            ),
            "One residual is too noisy to set its own weight. Use the fitted values.": (
                lambda X, e: 1 / e**2
            ),
        },
        allow="factor",
        solution="""
            def fgls_weights(X, e):
                g = X @ np.linalg.lstsq(X, np.log(e**2))[0]
                return 1 / np.exp(g)
        """,
    )


def exercise_3():
    smoke = ck.load("smoke")
    ols, fgls = (
        {cov: method(FORMULA, smoke, cov=cov).bse.drop("Intercept") for cov in ("classical", "HC3")}
        for method in (ck.ols, ck.fgls)
    )

    def ends(ratios):
        return ratios.min(), ratios.max()

    return Exercise(
        ends(fgls["HC3"] / ols["HC3"]),
        [
            "Which kind of standard error can be believed for both fits?",
            'Fit both with `cov="HC3"`. Divide one `.bse` by the other, drop the intercept, and '
            "take `.min()` and `.max()`.",
        ],
        mistakes={
            "That sets the classical errors of FGLS against a sandwich. Use HC3 for both.": ends(
                fgls["classical"] / ols["HC3"]
            ),
            "Those are both classical, so each believes its own variance model. Use HC3.": ends(
                fgls["classical"] / ols["classical"]
            ),
            "The ratios are upside down: FGLS goes on top.": ends(ols["HC3"] / fgls["HC3"]),
        },
        lesson="By HC3, only `restaurn` gains. The loss for `lcigpric` rests on a single row, and "
        "the rest change little. The classical errors had promised a gain for every slope.",
        solution="""
            ratios = ck.fgls(formula, smoke, cov="HC3").bse / ck.ols(formula, smoke, cov="HC3").bse
            smallest, largest = ratios.drop("Intercept").agg(["min", "max"])
        """,
    )


def exercise_4():
    def both_slopes(rng):
        x = rng.uniform(0, 4, 200)
        y = x**2 + np.exp(x / 2) * rng.normal(size=200)
        plain = np.polyfit(x, y, 1)
        g = np.polyval(np.polyfit(x, np.log((y - np.polyval(plain, x)) ** 2), 1), x)
        return plain[0], np.polyfit(x, y, 1, w=np.exp(-g / 2))[0]

    rng = np.random.default_rng(0)
    slopes = np.mean([both_slopes(rng) for _ in range(500)], axis=0)
    return Exercise(
        slopes,
        [
            "Start from `experiment` in lesson 02. What should one run return here?",
            'Call `curved_world(rng)` once, fit `"y ~ x"` to it with `ck.ols` and with `ck.fgls`, '
            "and return both slopes. Then take the `.mean()` of `ck.replicate(experiment, 100)`.",
        ],
        mistakes={"Put OLS first.": slopes[::-1]},
        tolerance=0.03,  # room for any seed
        lesson="FGLS favours small x, where the curve is flatter. A clear gap between OLS and "
        "FGLS in a large sample is a warning about the mean. Hausman's test makes that formal.",
        solution="""
            def both_slopes(rng):
                table = curved_world(rng)
                return [method("y ~ x", table).params["x"] for method in (ck.ols, ck.fgls)]


            mean_slopes = ck.replicate(both_slopes, 100).mean()
        """,
    )


quiz = [
    Question(
        "One row is the mean of 4 people, and another the mean of 36 like them. How much more "
        "weight should the second have?",
        {
            "The same: each is one row": "A mean of 36 is far less noisy than a mean of 4, and "
            "equal weights would waste that.",
            "3 times as much": "Its standard deviation is a third as large, but the weight is "
            "one over the variance.",
            "9 times as much": "The variance of a mean is σ² / n, so each row's weight is its "
            "number of people.",
            "81 times as much": "That squares once too often. The variances, not the standard "
            "deviations, are in the ratio 9 to 1.",
        },
        right="9 times",
    ),
    Question(
        "You multiply every weight by 10. What happens to the fit?",
        {
            "Nothing": "The same line minimises ten times the sum, and the scale of the noise "
            "is estimated from the residuals, so the standard errors stay too.",
            "The standard errors shrink": "They would if a weight counted repeated rows. These "
            "weights only say how the rows compare with one another.",
            "The slopes grow": "Each row's y is scaled together with its predictors, so the "
            "slopes that link them do not change.",
        },
        right="Nothing",
    ),
    Question(
        "Why not give each row the weight 1 / e², from its own OLS residual?",
        {
            "Rows with large residuals would get too much say": "They would get the least. The "
            "danger is at the other end, where e² is close to zero.",
            "Lucky rows would get huge weights": "The fit would cling to the few rows that "
            "happen to lie on the OLS line, and report a precision that is not there.",
            "Some of the weights would be negative": "A square is never negative. But one "
            "squared residual is a very poor estimate of a variance.",
        },
        right="Lucky rows",
    ),
    Question(
        "OLS with HC3 gives a standard error of 0.60, and FGLS with classical errors 0.44. What "
        "does that show?",
        {
            "That FGLS is the more precise here": "Only if the variance model is right, which "
            "the 0.44 assumes. For the smokers, HC3 put FGLS at 0.595.",
            "That the variance model is right": "A wrong model can give a small classical error "
            "too: think of the second widget's intervals that were too short.",
            "That HC3 is too cautious": "The two numbers belong to different estimates, so "
            "neither is a check on the other.",
            "Little, until FGLS has HC3 too": "The method and the kind of standard error were "
            "both changed, and either could explain the drop.",
        },
        right="Little",
    ),
    Question(
        "With 50,000 rows, OLS gives a slope of 4.0 and FGLS 3.4, each with a standard error "
        "near 0.01. What is the likeliest cause?",
        {
            "The model of the mean is wrong": "If it were right, any weights would aim at the "
            "same slope. Here each fit describes the rows that it favours.",
            "Uneven noise has biased the OLS slope": "Uneven noise makes OLS less precise, and "
            "does not bias it.",
            "The model of the variance is wrong": "That costs precision. With the right mean, "
            "both would still close in on the same slope.",
        },
        right="The model of the mean",
    ),
]
