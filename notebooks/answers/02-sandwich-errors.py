"""Answers, hints and questions for lesson 02. Students: this file spoils the lesson."""

import numpy as np

import coursekit as ck
from coursekit.exercises import Exercise, Question

FORMULA = "price ~ lotsize + sqrft + bdrms"

predict_more_rows = Question(
    "At growth 1 and 100 rows, the classical intervals cover the truth only about 7 times in 10. "
    "What share will they cover with 500 rows?",
    {
        "About 95%: the trouble was a small sample": "More rows sharpen the estimate, but the "
        "formula for its standard error is wrong, and stays wrong by about the same factor.",
        "About 85%: better, but not yet mended": "That would be so if the formula were right in "
        "the limit. It is not: it gives every row the average noise, however many rows there are.",
        "About 70%: no better than before": "The intervals shrink, but the estimate's real "
        "swing shrinks no faster. More data cannot mend a wrong formula.",
    },
    right="About 70%",
    experiment="Set the growth to 1, and move the rows from 25 to 500. Try a negative growth too.",
)

predict_small_sample = Question(
    "Take 15 rows of perfectly even noise, so that the classical interval is right. How often "
    "does HC0's 95% interval cover the truth?",
    {
        "Less than 90% of the time": "Residuals are smaller than the noise, most of all in the "
        "rows that decide the slope, and 15 of them are too few for the errors to average out.",
        "95% of the time, as it is valid for any noise": "It is valid for any noise in large "
        "samples. In small ones its squared residuals are too small, and erratic too.",
        "Nearly always, as robust means cautious": "Robust means that it does without the "
        "assumption of even noise. A sandwich error can be smaller than the classical one.",
    },
    right="Less than 90%",
    experiment="Show the four sandwiches, and read off HC0 at 15 rows. Then raise the growth.",
)

predict_both_ends = Question(
    "Let the spread be six times as large at both ends of x as in the middle. With 200 rows, "
    "which test will nearly always notice?",
    {
        "Both, since the noise is so uneven": "A test sees only the patterns that its "
        "regression can fit, however strong the others are. A U has no trend.",
        "White's alone": "White's regression includes x², which fits a U. The best straight "
        "line through a U is flat, so Breusch-Pagan finds little.",
        "Breusch-Pagan alone": "It is the better test of a steady trend, but it fits a straight "
        "line to the squared residuals, and here that line is flat.",
        "Neither, since the two ends cancel": "They cancel in a straight line, but not in a "
        "regression that includes x².",
    },
    right="White's alone",
    experiment="Choose a spread that is large at both ends, and 200 rows. Try heavy tails too.",
)


def exercise_1():
    def pvalue(cov):
        return ck.ols(FORMULA, ck.load("hprice1"), cov=cov).pvalues["lotsize"]

    return Exercise(
        pvalue("HC3"),
        [
            "The cell that built HC0 also asked coursekit for it. How?",
            'Fit again with `cov="HC3"`, and pick `"lotsize"` out of the new fit\'s `.pvalues`.',
        ],
        mistakes={
            "That is the classical p-value. The fit must be told to use HC3.": pvalue("classical"),
            **{f"That is the p-value from {k}, not HC3.": pvalue(k) for k in ("HC0", "HC1", "HC2")},
        },
        lesson="The firm evidence has gone. Section 4 finds out why.",
        solution='p_lotsize = ck.ols(formula, houses, cov="HC3").pvalues["lotsize"]',
    )


def exercise_2():
    def sandwich(power, root=0.5):
        def errors(X, e):
            pull = np.linalg.pinv(X)
            return (pull**2 @ (e**2 / (1 - np.diag(X @ pull)) ** power)) ** root

        return errors

    rng = np.random.default_rng(2)
    return Exercise(
        sandwich(2),
        [
            "HC3 differs from HC0 only in what stands in for each row's variance. See the table.",
            "Get the bread, and from it `h`. Divide `e` by `1 - h` while both are flat arrays, "
            "and use the result wherever the HC0 cell uses `e`.",
        ],
        cases=[(np.vander(rng.normal(size=15), k), rng.normal(size=15)) for k in (2, 3)],
        mistakes={
            "That is HC0. Enlarge each residual by its leverage.": sandwich(0),
            "That is HC2. In HC3, 1 - h is squared too.": sandwich(1),
            "That shrinks the residuals. Divide by 1 - h; do not multiply.": sandwich(-2),
            "These are variances. Take their square roots.": sandwich(2, root=1),
        },
        solution="""
            def hc3_errors(X, e):
                bread = np.linalg.inv(X.T @ X)
                h = np.diag(X @ bread @ X.T)
                filling = X.T @ ((e / (1 - h))[:, None] ** 2 * X)
                return np.sqrt(np.diag(bread @ filling @ bread))
        """,
    )


def exercise_3():
    def test(formula):
        return ck.breusch_pagan(ck.ols(formula, ck.load("hprice1")))

    in_logs = test("log(price) ~ log(lotsize) + log(sqrft) + bdrms")
    return Exercise(
        in_logs.pvalue,
        [
            "There are two steps: a new fit, and then a test of that fit's residuals.",
            "Write `log(...)` round three of the four names in the formula. Pass the fit to "
            "`ck.breusch_pagan`, and take `.pvalue`.",
        ],
        mistakes={
            "That is the statistic. The question asks for its p-value.": in_logs.statistic,
            "That is the F form's p-value. Use `.pvalue`.": in_logs.f_pvalue,
            "That tests the old fit, in dollars.": test(FORMULA).pvalue,
            "Take logs of lotsize and sqrft too.": test(
                "log(price) ~ lotsize + sqrft + bdrms"
            ).pvalue,
        },
        lesson="In logs the test finds little. Uneven noise is often a sign of the wrong scale.",
        solution="""
            in_logs = ck.ols("log(price) ~ log(lotsize) + log(sqrft) + bdrms", houses)
            p_in_logs = ck.breusch_pagan(in_logs).pvalue
        """,
    )


def exercise_4():
    houses = ck.load("hprice1")
    ordinary = houses.drop(index=houses["lotsize"].idxmax())
    old, new = (ck.ols(FORMULA, table).params["lotsize"] for table in (houses, ordinary))
    return Exercise(
        new / old,
        [
            "You need two fits of the same formula: one to 88 houses, and one to 87.",
            "`houses.drop(index=76)` removes the house. Divide the new fit's slope for "
            "`lotsize` by the old one's.",
        ],
        mistakes={
            "That is the new slope. Divide it by the old one.": new,
            "The ratio is upside down.": old / new,
            "That is the rise as a share of the old slope. Give new over old.": new / old - 1,
        },
        lesson="Land does seem to matter among ordinary plots, but no one straight line describes "
        "both them and the estate. Report both fits; do not just delete the row.",
        solution="""
            ordinary = houses.drop(index=fit.leverage.idxmax())
            factor = ck.ols(formula, ordinary).params["lotsize"] / fit.params["lotsize"]
        """,
    )


quiz = [
    Question(
        'You refit a model with `cov="HC3"`. What changes?',
        {
            "The slopes, which lose their bias": "Uneven noise did not bias them, and the "
            "sandwich does not touch them.",
            "The slopes and their standard errors": "The fit is still least squares, with the "
            "same slopes. It is weighting, in lesson 03, that changes them.",
            "The residuals, which become even": "The line is the same, so the residuals are too. "
            "HC3 allows for uneven noise, and does not remove it.",
            "The standard errors alone": "With them go the t values, p-values and intervals. "
            "The slopes and predictions stay as they were.",
        },
        right="The standard errors alone",
    ),
    Question(
        "With 25 rows, Breusch-Pagan gives p = 0.40. What follows?",
        {
            "The noise is even, so classical errors are safe": "Failing to find something is not "
            "showing that it is absent. With 25 rows the test misses much unevenness.",
            "Little: the test may lack the power": "Small samples hide uneven noise, and this "
            "test sees only trends. Use HC3 whatever it says.",
            "There is a 40% chance that the noise is even": "A p-value is the chance of so "
            "large a statistic if the noise is even. It is not the chance that the noise is even.",
        },
        right="Little",
    ),
    Question(
        "For one slope, HC3's standard error is five times HC0's. What should you look for first?",
        {
            "A row with very high leverage": "The two differ only by the factor 1 / (1 - h) on "
            "each residual, so some h must be near 1.",
            "A variable missing from the model": "That may bias the slope, but it would feed "
            "the same residuals to both formulas.",
            "Noise that is far from normal": "Neither formula assumes normal noise, and both "
            "use the same residuals. Only the leverages tell them apart.",
        },
        right="A row with",
    ),
    Question(
        "Can a sandwich standard error be smaller than the classical one?",
        {
            "No: it adds an allowance for uneven noise": "It adds nothing. It replaces the "
            "average variance by each row's own, which may be smaller where it counts.",
            "Only by chance, in a small sample": "It happens in the largest samples too: the "
            "first widget's classical intervals are too wide at negative growth.",
            "Yes, if rows with extreme x are the quiet ones": "Those rows decide the slope. The "
            "classical formula gives them the average noise, which is then too much.",
        },
        right="Yes",
    ),
    Question(
        "You regress wages on schooling, and leave out ability, which raises both. Does HC3's "
        "interval cover the true effect of schooling 95% of the time?",
        {
            "Yes, if the sample is large": "More rows make it worse: the interval closes in on "
            "a slope that includes some of the effect of ability.",
            "No: it is centred on the wrong value": "The sandwich measures how far the estimate "
            "swings. It knows nothing of whether the estimate aims at the right thing.",
            "Yes, since ability is then part of the noise": "It is, but that noise is now "
            "correlated with schooling, which biases the slope. No standard error mends a bias.",
        },
        right="No",
    ),
]
