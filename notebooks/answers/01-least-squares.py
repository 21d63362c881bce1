"""Answers, hints and questions for lesson 01. Students: this file spoils the lesson."""

import numpy as np

import coursekit as ck
from coursekit.exercises import Exercise, Question

predict_height = Question(
    "You find the best slope for a line that is too low. Then you raise the line. What happens "
    "to the best slope?",
    {
        "It gets smaller, since the line has less to climb": "That would be so if the line turned "
        "about age 0. This one turns about the mean age, so a tilt cannot make up for its height.",
        "It gets larger, to reach the oldest women": "What a steeper line gains among the old it "
        "loses among the young, whatever its height at the mean age.",
        "It stays the same": "A tilt about the mean age raises the line on one side by as much as "
        "it lowers it on the other. So height and slope can be chosen separately.",
    },
    right="It stays",
    experiment="Move the slope to the bottom of the bowl. Then change the height, and watch it.",
)

predict_mistyped_age = Question(
    "Her age is mistyped as 200. The old line then passes about 240 mmHg above her. How large is "
    "her residual once the line has been refitted with her?",
    {
        "About 60: the line comes to meet her": "So far from the others her leverage is 0.76, "
        "and the line covers that share of the gap. Her residual shows only the rest.",
        "About 230: she is only one row in 34": "Rows do not have equal say. One that is far out "
        "in x works on a long lever, and can outweigh all the rest.",
        "About 0: the line goes right through her": "That needs a leverage of 1. The other 33 "
        "women still resist a little.",
    },
    right="About 60",
    experiment="Slide her age up to 200, and watch the red line and her residual.",
)

predict_many_rows = Question(
    "A cubic follows this wave well. With 300 training rows, how will degree 15 compare with the "
    "cubic on new rows?",
    {
        "Far worse: it has twelve needless terms": "With 20 rows it usually is. But what a "
        "needless term costs is about σ² / n, which 300 rows make small.",
        "About as well": "Each needless term adds only about σ² / n to the error, and 300 rows "
        "can afford a dozen.",
        "Far better: it can follow more detail": "The cubic is already close to the floor that "
        "the noise sets, 0.09, and no model can get under that on new rows.",
    },
    right="About as well",
    experiment="Raise the degree to 15 with 20 rows first. Then raise the rows to 300.",
)


def exercise_1():
    women = ck.load("blood_pressure")
    slope, intercept = np.polyfit(women["age"], women["sbp"], 1)
    return Exercise(
        intercept + 60 * slope,
        [
            "The table gives the line's two coefficients. What is its equation?",
            'Multiply the slope, `fit.params["age"]`, by 60 and add the intercept.',
        ],
        mistakes={
            "That is the slope times 60. Add the intercept.": 60 * slope,
            "The mean pressure is the line's height at the mean age, not at age 0.": (
                women["sbp"].mean() + 60 * slope
            ),
        },
        lesson='`fit.predict({"age": [60]})` gives it too. This is the mean for women of that '
        "age; lesson 01b asks how far one woman may be from it.",
        solution='pressure_at_60 = fit.params["Intercept"] + 60 * fit.params["age"]',
    )


def exercise_2():
    def noise(lost=None, power=0.5):
        def size(X, y):
            divisor = len(y) - (X.shape[1] if lost is None else lost)
            return (np.linalg.lstsq(X, y)[1][0] / divisor) ** power

        return size

    rng = np.random.default_rng(1)
    return Exercise(
        noise(),
        [
            "The cells of section 2 found s² for one X. Which of their lines do you need?",
            "Solve for b and form the residuals. Divide their sum of squares by n - k, with both "
            "read from `X.shape`, and take the root.",
        ],
        cases=[(np.vander(rng.normal(size=12), k), rng.normal(size=12)) for k in (2, 4)],
        mistakes={
            "You divided by n; this needs n - k.": noise(lost=0),
            "You divided by n - 1; this needs n - k.": noise(lost=1),
            "That works only for two coefficients. Read k from `X.shape`.": noise(lost=2),
            "That is s², the variance. Take its square root.": noise(power=1),
        },
        lesson='For the women it is 18.64, the "residual standard deviation" in the table above.',
        solution="""
            def noise_size(X, y):
                n, k = X.shape
                e = y - X @ np.linalg.solve(X.T @ X, X.T @ y)
                return np.sqrt(e @ e / (n - k))
        """,
    )


def exercise_3():
    def slope(formula):
        return ck.ols(formula, ck.load("credit")).params["Income"]

    return Exercise(
        slope("Balance ~ Income + Limit + Student"),
        [
            "You need two fits. In the first, `Income` is the response.",
            "Put the `.resid` of `Income ~ Limit + Student` into the table as a new column. "
            "Regress `Balance` on that column, and take its entry in `.params`.",
        ],
        mistakes={
            "That is the slope on income itself. Use the residuals of income.": slope(
                "Balance ~ Income"
            ),
            "Regress Income on Student as well as on Limit.": slope("Balance ~ Income + Limit"),
        },
        lesson="It is exactly the coefficient of `Income` in the table above.",
        solution="""
            own_part = ck.ols("Income ~ Limit + Student", credit).resid
            second = ck.ols("Balance ~ own_part", credit.assign(own_part=own_part))
            slope_on_residuals = second.params["own_part"]
        """,
    )


def exercise_4():
    women = ck.load("blood_pressure")

    def errors(training, held_out):
        fit = np.polynomial.Chebyshev.fit
        curves = [fit(training["age"], training["sbp"], degree) for degree in range(1, 7)]
        return np.array([np.mean((held_out["sbp"] - f(held_out["age"])) ** 2) for f in curves])

    return Exercise(
        errors,
        [
            "One table makes the fit, and the other judges it. Get degree 1 right, then loop.",
            "For each degree in `range(1, 7)`, fit to `training`, and add to a list the mean of "
            '`(held_out["sbp"] - model.predict(held_out)) ** 2`.',
        ],
        cases=[(women[::2], women[1::2]), (women[1::2], women[::2])],
        mistakes={
            "These errors only fall, so they are from the training rows. Predict `held_out`.": (
                lambda training, held_out: errors(training, training)
            ),
            "These models were fitted to all the women. Fit them to `training` alone.": (
                lambda training, held_out: errors(women, held_out)
            ),
            "These are sums of squares. Take the mean.": (
                lambda training, held_out: len(held_out) * errors(training, held_out)
            ),
            "These are root mean squared errors. Leave out the root.": (
                lambda training, held_out: errors(training, held_out) ** 0.5
            ),
        },
        lesson="Now call it both ways round. Which degree would you use?",
        solution="""
            def held_out_errors(training, held_out):
                errors = []
                for degree in range(1, 7):
                    model = ck.ols(f"sbp ~ poly(age, {degree})", training)
                    errors.append(np.mean((held_out["sbp"] - model.predict(held_out)) ** 2))
                return errors
        """,
    )


quiz = [
    Question(
        "Beside `Limit` and `Student`, the slope of `Income` is -7.9. Which reading is right?",
        {
            "Richer people tend to owe less": "Taken as they come they owe more: the slope of "
            "income alone is +6.05.",
            "A pay rise would make a person pay off some of their debt": "A regression compares "
            "different people. It does not say what a change would cause, least of all one that "
            "might raise the limit too.",
            "One of the two fits must be wrong, since their signs differ": "They answer different "
            "questions: one lets the limit rise with income, and the other holds it fixed.",
            "At the same limit and student status, the richer owe less": "A coefficient compares "
            "rows that agree on the other predictors, so its meaning changes when they do.",
        },
        right="At the same",
    ),
    Question(
        "You add a column of random numbers to a model. What happens to R² on the same rows?",
        {
            "It rises a little": "Least squares could give the column a slope of 0, so it cannot "
            "do worse, and by chance it does a little better. A rise in R² is no evidence.",
            "It falls a little": "The error on new rows tends to get worse. On the fitted rows "
            "the RSS can never rise.",
            "It stays exactly the same": "The column's true slope is 0, but in any one sample it "
            "has some chance correlation with the residuals, and the fit uses that.",
        },
        right="It rises",
    ),
    Question(
        "You correct a mistyped response, y, in one row. What happens to that row's leverage?",
        {
            "It falls, as the row is now less of an outlier": "The row's influence may fall. "
            "Leverage is only its power to pull, used or not.",
            "It rises, as the line now passes nearer": "The residual changes, but leverage is "
            "not computed from the residual.",
            "Nothing": "The hat matrix is made from X alone. You could work out every leverage "
            "before measuring a single response.",
        },
        right="Nothing",
    ),
    Question(
        "Two predictors each have a VIF of 100. What does that do to their slopes?",
        {
            "It biases them towards zero": "They are still right on average. They swing more "
            "from sample to sample, in opposite directions if the two columns rise together.",
            "It makes their standard errors 10 times as large": "The variance is 100 times what "
            "it would be with uncorrelated columns. The slopes may be clear even so, as those of "
            "`Limit` and `Rating` were.",
            "It makes their standard errors 100 times as large": "The factor inflates the "
            "variance. The standard error grows by its square root.",
            "It means that neither can be significant": "`Limit` had a VIF of 162 and a t above "
            "4. Many rows, or little noise, can make up for collinearity.",
        },
        right="It makes their standard errors 10 times",
    ),
    Question(
        "A fit has an R² of 0.95. What does that show?",
        {
            "That the model has the right shape": "The debt model had that R², and predicted "
            "negative debts. Only the residuals showed it.",
            "That it will predict new rows as well": "Degree 15 fitted 20 rows almost perfectly, "
            "and predicted badly. R² is measured on the rows that made the fit.",
            "That its RSS is 5% of a flat line's": "That is the definition, and all that it "
            "shows. Shape needs the residuals, and prediction needs new rows.",
        },
        right="That its RSS",
    ),
]
