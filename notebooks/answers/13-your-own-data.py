"""Answers, hints and questions for lesson 13. Students: this file spoils the lesson."""

import numpy as np
import pandas as pd

import coursekit as ck
from coursekit.exercises import Exercise, Question

predict_gaps = Question(
    "Let x and z have a correlation of 0.8, with x lost purely at random. Which way of handling "
    "the gaps keeps the slope of z centred on 1?",
    {
        "Both, since the gaps are random": "Random gaps do no harm to the complete rows. But a "
        "filled row holds a wrong value of x, and the fit makes up for it through z.",
        "Filling only, since it keeps every row": "More rows narrow the scatter. They do not "
        "put it in the right place.",
        "Dropping only": "The complete rows are a fair sample. In the filled rows z stands in "
        "for the lost x, and its slope grows.",
        "Neither": "A random 60% of the rows is simply a smaller sample, so dropping costs only "
        "precision.",
    },
    right="Dropping only",
    experiment="Raise the correlation to 0.8. Then let the gaps depend on z, and on y.",
)

predict_splits = Question(
    "Across twelve splits of the same players into folds, how often will least squares come first?",
    {
        "Never: its gap was over two standard errors": "That error treats the fitted models as "
        "fixed. Another split changes what each method chooses.",
        "Now and then": "The split decides what stepwise picks in each fold, and that luck is "
        "not in `gap_se`.",
        "Nearly always, since it uses every column": "Every column helps on the training rows. "
        "On held-out rows each extra slope costs variance.",
    },
    right="Now and then",
    experiment="Step through the splits, and note each winner.",
)


def players_and_folds():
    players = ck.load("hitters").dropna()
    return players, np.random.default_rng(0).permutation(len(players)) % 5


def exercise_1():
    return Exercise(
        (1250 + 2400 + 3100) / 3,
        [
            "Run `ck.read_table(io.StringIO(doubtful))` first. What does the error offer?",
            "If the point marks thousands, then the decimal mark is the comma. Pass that as "
            "`decimal`.",
        ],
        mistakes={"That reads the point as the decimal mark. Here it marks thousands.": 2.25},
        lesson="A plain CSV reader would have been wrong by a factor of 1,000, and silent.",
        solution="""
            mean_price = ck.read_table(io.StringIO(doubtful), decimal=",")["price"].mean()
        """,
    )


def exercise_2():
    def case(seed):
        rng = np.random.default_rng(seed)
        table = pd.DataFrame(rng.exponential([1, 10], (14, 2)), columns=["a", "b"])
        table.iloc[[1, 9, 12], 0] = table.iloc[[3, 10], 1] = np.nan
        return table[:9], table[9:]

    return Exercise(
        lambda training, new: new.fillna(training.mean()),
        [
            "Which table do the means come from, and which table gets them?",
            "`.mean()` gives each column's mean and skips the gaps. `.fillna` takes such a Series.",
        ],
        cases=[case(0), case(1)],
        mistakes={
            "Those are the new rows' own means. Use the training rows'.": (
                lambda training, new: new.fillna(new.mean())
            ),
            "Those means pool both tables, so the new rows leak into them.": (
                lambda training, new: new.fillna(pd.concat([training, new]).mean())
            ),
            "A zero is a value, and may be a wild one. Use the mean.": (
                lambda training, new: new.fillna(0)
            ),
            "Those are medians: a fair choice, but not the one asked for.": (
                lambda training, new: new.fillna(training.median())
            ),
        },
        lesson="Whatever is learnt from data, even a mean, is learnt from the training rows.",
        solution="""
            def fill_like(training, new):
                return new.fillna(training.mean())
        """,
    )


def exercise_3():
    players, folds = players_and_folds()
    found = ck.compare("Salary ~ .", players, ["ols", "lasso"], folds=folds)
    losses = found.predictions[["ols", "lasso"]].sub(players["Salary"], axis="index") ** 2
    gaps = losses["ols"] - losses["lasso"]
    return Exercise(
        gaps.sem(),
        [
            "The gap is a mean over the players. A mean of what?",
            "Subtract one column of `losses` from the other. Then treat those differences as "
            "any sample whose mean needs a standard error.",
        ],
        mistakes={
            "That is the spread of the differences. Divide it by the root of n.": gaps.std(),
            "`np.std` divides by n. Pass `ddof=1`.": gaps.sem(ddof=0),
            "That treats the two columns as independent, but they share their rows.": np.hypot(
                *losses.sem()
            ),
        },
        lesson="It is a small fraction of either method's own standard error.",
        solution='gap_error = (losses["ols"] - losses["lasso"]).std() / np.sqrt(len(losses))',
    )


def exercise_4():
    players, folds = players_and_folds()
    dealt = players.assign(Salary=np.random.default_rng(13).permutation(players["Salary"]))

    def skills(table, folds):
        found = ck.compare("Salary ~ .", table, ["ols", "stepwise"], folds=folds)
        return found.table.loc[["ols", "stepwise"], "skill"]

    return Exercise(
        skills(dealt, folds),
        [
            "Section 3 made `found`. Which of its arguments must change?",
            "Pass `shuffled` and a list of the two names. `.table` is sorted best first, so pick "
            "the two skills by name.",
        ],
        mistakes={
            "Those are for the real salaries. Use `shuffled`.": skills(players, folds),
            "Those are for other folds. Pass `folds=fold_of`.": skills(dealt, 5),
        },
        allow="percent",
        lesson="Both are below zero: fitting noise is worse than predicting the mean.",
        solution="""
            nothing = ck.compare("Salary ~ .", shuffled, ["ols", "stepwise"], folds=fold_of)
            skills = nothing.table.loc[["ols", "stepwise"], "skill"]
        """,
    )


quiz = [
    Question(
        "A bank must score every applicant, and a third leave their income blank. What suits?",
        {
            "Fill the gaps, with an indicator": "Every applicant gets a score, and the blank "
            "can count as evidence of its own.",
            "Drop those rows, which avoids bias": "That may protect the slopes, but it leaves a "
            "third of the applicants with no score.",
            "Fill the gaps with 0": "With no indicator, the model takes those applicants to earn "
            "nothing, and bends the slope of income to suit them.",
        },
        right="Fill the gaps, with",
    ),
    Question(
        "When does dropping the rows with gaps bias the slopes of a right model?",
        {
            "Whenever the rows that remain are not typical": "They may differ in their "
            "predictors and still obey the same model. Means move; slopes need not.",
            "Whenever over a tenth are dropped": "The number lost sets the precision. Why they "
            "were lost sets the bias.",
            "When the gaps depend on the response": "Rows are then kept partly for their noise, "
            "which tilts the line.",
        },
        right="When the gaps depend",
    ),
    Question(
        "Two methods have errors of 100 and 104, each with a standard error of 15. Are they tied?",
        {
            "Yes, since the intervals overlap": "Both errors rise and fall with the same hard "
            "rows, so their difference can be known far better than either.",
            "These figures cannot say": "It takes the standard error of the row-by-row "
            "differences, and a look at other splits.",
            "No, since 100 is less than 104": "Some method always comes first. The question is "
            "whether it would again.",
        },
        right="These figures",
    ),
    Question(
        "A model of which loans go bad has a held-out skill of 99%. What do you check first?",
        {
            "Whether it has overfitted": "Overfitting flatters the training rows. This skill "
            "was measured on rows that the fit never saw.",
            "Whether more folds would confirm it": "They would. A column that gives the answer "
            "away does so in every fold.",
            "Nothing: held-out rows cannot mislead": "They test the fit, but not whether its "
            "columns will be known when a prediction is needed.",
            "When each column was recorded": "A column filled in after the outcome, such as the "
            "amount written off, is the usual cause. It is called leakage.",
        },
        right="When each column",
    ),
    Question(
        "Stepwise wins the comparison. Where should the intervals in your report come from?",
        {
            "Its refit on all rows, since cross-validation has vouched for it": "That judged "
            "the predictions. The refit's intervals still ignore the search.",
            "Rows that its search never saw": "`ck.after_selection` chooses on one half and "
            "fits on the other.",
            "Its refit with HC3 errors": "The sandwich mends uneven noise, and knows nothing of "
            "the search.",
        },
        right="Rows that",
    ),
]
