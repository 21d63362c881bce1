"""Answers, hints and questions for lesson 01b. Students: this file spoils the lesson."""

import numpy as np
import pandas as pd
from scipy import stats

import coursekit as ck
from coursekit.exercises import Exercise, Question

predict_no_effect = Question(
    "Let the true slope be exactly zero, and give each sample 200 rows. Where will the 4,000 "
    "p-values lie?",
    {
        "Mostly near 1, since there is no effect": "A p-value near 1 needs an estimate very near "
        "zero for its standard error. More rows shrink both alike, so that stays rare.",
        "In a bell round 0.5": "The t values form a bell. The p-value turns each into the share "
        "of that bell lying further out, and every share is equally likely.",
        "Evenly, from 0 to 1": "That is what a p-value is built to do: with nothing to find, it "
        "falls below 0.05 in 5% of samples, below 0.5 in half, and so on.",
        "Mostly near 0, as large samples find anything": "They find any real slope, however "
        "small. When the slope is exactly zero, false alarms stay at 5%.",
    },
    right="Evenly",
    experiment="Set the true slope to 0 and the rows to 200. Then try 5 rows, and skewed noise.",
)

predict_new_women = Question(
    "A study has 1,000 women. What share of new women will fall inside its 95% interval for the "
    "mean at their age?",
    {
        "About 95%": "The 95% is the share of studies whose interval holds the true mean. It "
        "says nothing of where single women lie.",
        "About half": "That is roughly so with 10 women, when the line is uncertain. The better we "
        "know the mean, the narrower its interval.",
        "Nearly all, as the study is so large": "A large study pins down the line. Women "
        "scatter about that line as widely as ever.",
        "Under 10%": "The interval for the mean is now a thin strip, and women lie about 19 mmHg "
        "either side of it. For them you need the prediction interval.",
    },
    right="Under 10%",
    experiment="Raise the study to 1,000 women. Then change the noise, and read the caption.",
)

predict_best_and_worst = Question(
    "Ten levels have the same true mean. You pick the highest and the lowest in the sample, and "
    "compare them by a t test. How often is p below 0.05?",
    {
        "In most samples": "In about 6 of 10. The widest of 45 gaps is judged as if it were the "
        "only one.",
        "In 5% of samples, as for any t test": "That holds for a pair named beforehand. This "
        "pair was picked for being far apart.",
        "In about 10%, as there are two extremes": "The two-sided test has allowed for both "
        "directions already. It has not allowed for the 45 pairs that you chose among.",
    },
    right="In most samples",
    experiment="Raise the number of levels to 10, and on to 20. Watch all three bars.",
)


def pressure_fit():
    return ck.ols("sbp ~ age", ck.load("blood_pressure"))


def exercise_1():
    fit = pressure_fit()
    t = (fit.params["age"] - 1) / fit.bse["age"]
    p = 2 * stats.t.sf(t, fit.df_resid)
    return Exercise(
        p,
        [
            "How many standard errors is the estimate from the value that is now supposed?",
            "In the cell that built `p`, put `b - 1` in place of `b`.",
        ],
        mistakes={
            "That tests a slope of 0. Measure the distance from 1.": fit.pvalues["age"],
            "That is one tail. A slope as far below 1 would count too.": p / 2,
            "That is t. Turn it into a p-value.": t,
            "That uses the normal distribution. Use t, with n - k degrees of freedom.": 2
            * stats.norm.sf(t),
        },
        lesson="The data cannot reject a slope of 1, which does not prove it. The 95% interval, "
        "0.79 to 1.66, is just the set of slopes whose p-value is above 0.05.",
        solution="p_for_one = 2 * stats.t.sf(abs(b - 1) / se, df)",
    )


def exercise_2():
    workers = ck.load("wage1")

    def misses(fitted, judged, for_row=True):
        prediction = ck.ols("wage ~ educ + exper", fitted).get_prediction(judged)
        low, high = prediction.conf_int(obs=for_row).T
        return int(np.sum(judged["wage"] < low)), int(np.sum(judged["wage"] > high))

    training, held_out = workers[::2], workers[1::2]
    return Exercise(
        misses(training, held_out),
        [
            "`get_prediction` takes a whole table. Which two of its columns are about one person?",
            "Take `.summary_frame()` of the prediction for `held_out`. Count the wages under "
            "`obs_ci_lower`, and those over `obs_ci_upper`.",
        ],
        mistakes={
            "Those fall outside the interval for the mean. Use the one for a new row.": misses(
                training, held_out, for_row=False
            ),
            "Give the number below first.": misses(training, held_out)[::-1],
            "Those are the rows that were fitted. Count in `held_out`.": misses(training, training),
        },
        lesson="The total is about right, and every miss is on one side. Look at the lower "
        "limits: over half of them are negative wages. Try again with `log(wage)`.",
        solution="""
            in_dollars = ck.ols("wage ~ educ + exper", training)
            limits = in_dollars.get_prediction(held_out).summary_frame()
            wages = held_out["wage"].to_numpy()
            below = np.sum(wages < limits["obs_ci_lower"])
            above = np.sum(wages > limits["obs_ci_upper"])
        """,
    )


def exercise_3():
    workers = ck.load("wage1")
    sectors = "construc + ndurman + trcommpu + trade + services + profserv"
    formula = f"log(wage) ~ educ + exper + I(exper**2) + female + {sectors}"
    small, large = ck.ols(formula, workers), ck.ols(f"{formula} + tenure + I(tenure**2)", workers)
    fall = small.ssr - large.ssr
    return Exercise(
        fall / 2 / large.scale,
        [
            "Which model is the small one now, and how many coefficients does the large one add?",
            "Fit the formula of `pay` with `+ tenure + I(tenure**2)`. Divide the fall in `.ssr` "
            "by 2, and then by the new fit's `.ssr / .df_resid`.",
        ],
        mistakes={
            "Divide the fall in the RSS by q, the number of added columns.": fall / large.scale,
            "The noise is estimated from the larger model.": fall / 2 / small.scale,
            "That tests tenure while keeping its square.": large.tvalues["tenure"] ** 2,
            "That tests all the slopes at once. Compare with `pay`.": large.fvalue,
        },
        lesson="Luck alone would give about 1, and would pass 3 in only 5% of samples.",
        solution="""
            large = ck.ols(f"log(wage) ~ {person} + sector + tenure + I(tenure**2)", workers)
            f_tenure = (pay.ssr - large.ssr) / 2 / (large.ssr / large.df_resid)
        """,
    )


def exercise_4():
    fit = pressure_fit()
    (intercept, slope), V = fit.params, fit.cov_params().to_numpy()
    age = (140 - intercept) / slope
    a = np.array([-1, -age]) / slope
    flipped = a * [1, -1]
    in_mmhg = fit.get_prediction(pd.DataFrame({"age": [age]})).se_mean[0]
    return Exercise(
        (age, np.sqrt(a @ V @ a)),
        [
            "Solve b0 + b1 × age = 140 for the age. How does that change with b0, and with b1?",
            "The age is (140 - b0) / b1. Its derivatives are -1 / b1 and -(140 - b0) / b1². Put "
            "them in `a`, and take `V` from `fit.cov_params()`.",
        ],
        mistakes={
            "The age is right. The error leaves out the covariance of the two coefficients.": (
                age,
                np.sqrt(a**2 @ np.diag(V)),
            ),
            "The age is right. Check the derivatives' signs: both are negative.": (
                age,
                np.sqrt(flipped @ V @ flipped),
            ),
            "The age is right, and that is its variance. Take the square root.": (age, a @ V @ a),
            "The age is right, but that error is in mmHg. It should be in years.": (age, in_mmhg),
        },
        lesson="That is the error of the line's height there, divided by its slope. It is about "
        "the mean: single women pass 140 at very different ages.",
        solution="""
            b0, b1 = fit.params
            age_at_140 = (140 - b0) / b1
            a = np.array([-1 / b1, -(140 - b0) / b1**2])
            its_error = np.sqrt(a @ fit.cov_params() @ a)
        """,
    )


quiz = [
    Question(
        "A slope has p = 0.03. Which of these does that say?",
        {
            "There is a 3% chance that the true slope is zero": "The p-value is worked out by "
            "supposing that the slope is zero, so it cannot be the chance of that.",
            "A zero slope gives so large a t in 3% of samples": "It is a statement about samples "
            "from a world with no effect, and about nothing else.",
            "A second study has a 97% chance of finding it too": "That depends on the power. If "
            "the estimate were exactly true, a like study would reach 0.05 about 6 times in 10.",
            "The slope is large enough to matter in practice": "With enough rows a trifling "
            "slope has a tiny p-value. For its size, read the interval.",
        },
        right="A zero slope",
    ),
    Question(
        "A drug lowers blood pressure by an estimated 8 mmHg, with a 95% interval from -2 to 18. "
        "What should the report say?",
        {
            "The drug has been shown to have no effect": "Zero is inside the interval, but so is "
            "16, which fits the data just as well.",
            "95% of patients will see a fall of -2 to 18": "The interval is for the mean effect. "
            "Single patients may vary far more.",
            "It may do nothing, or a great deal": "The study is too small to tell. That is a "
            "different finding from a narrow interval round zero.",
        },
        right="It may do nothing",
    ),
    Question(
        "You collect four times as many rows, where you had 200. What happens to the width of a "
        "prediction interval in the middle of the data?",
        {
            "It hardly changes": "Nearly all of its width is the new row's own noise. To narrow "
            "it you need better predictors, and not more rows.",
            "It falls to a half": "That is the interval for the mean, which shrinks as 1 / √n. "
            "The 1 under the other's square root never shrinks.",
            "It falls to a quarter": "The variance of the fitted mean does that. But it was "
            "already a tiny part of the new row's uncertainty.",
        },
        right="It hardly",
    ),
    Question(
        "A factor has four levels. None of its three dummies has p below 0.05, yet its F test "
        "gives p = 0.001. How can that be?",
        {
            "It cannot: one of the tests has been miscalculated": "Both can be right. The "
            "dummies make only three of the six comparisons between levels.",
            "F is too lenient, as it makes several tests at once": "F allows for the number of "
            "columns, and holds its 5%. It is picking among t tests that is too lenient.",
            "The noise must be far from normal": "This happens with perfectly normal noise. The "
            "two kinds of test ask different questions.",
            "Other levels differ from each other": "Each dummy is a comparison with the "
            "baseline. If that level is small, or lies in the middle, they can all look weak.",
        },
        right="Other levels",
    ),
    Question(
        "In `price ~ area * garden`, where garden is 0 or 1, the coefficient of garden is "
        "negative. What does it describe?",
        {
            "What a garden adds to a house of average area": "It would, if you first subtracted "
            "the mean from area. That is a good reason to centre a column in an interaction.",
            "What a garden adds to a house of no area": "A garden adds this coefficient plus "
            "area times the interaction's. For every real house, that sum may be positive.",
            "What a garden adds to a house of any given area": "That is its meaning without the "
            "interaction. With it, what a garden adds depends on the area.",
        },
        right="What a garden adds to a house of no",
    ),
]
