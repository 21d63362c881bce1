"""Answers, hints and questions for lesson 04. Students: this file spoils the lesson."""

import numpy as np
import pandas as pd

import coursekit as ck
from coursekit.exercises import Exercise, Question

predict_cost_of_greed = Question(
    "On the credit table, forward search's RSS is 3% above the best at size 4. The hitters table "
    "has 19 columns, many of them strongly correlated. How will forward search do there?",
    {
        "Much worse: over 10% above the best at some size": "There are more ways to go wrong, but "
        "a wrong column usually has a near twin among the right ones, so little fit is lost.",
        "It will miss at some sizes, but by under 1%": "It misses at sizes 7 and 8, by 0.18% and "
        "0.09%. Nothing guarantees so small a loss, but it is common among correlated columns.",
        "Once it misses, it will miss at every larger size": "It cannot drop a column, but the "
        "best model can take that column back. At the full size all searches agree.",
    },
    right="It will miss at some",
    experiment="Choose the hitters table, and step through the sizes. Look closely at 7 and 8.",
)

predict_validation = Question(
    "Cp chooses size 10. Now hide a random quarter of the players, and choose the size that "
    "predicts them best. Over different random quarters, which sizes will be chosen?",
    {
        "Always 9, 10 or 11, as it estimates the same error": "It aims at much the same error, "
        "but from 66 salaries, of which a few large ones decide the result.",
        "Always under 10, as held-out rows punish overfitting": "They punish it on average. In "
        "one small sample a large model is often lucky.",
        "Anything from 1 or 2 up to all 19": "The sizes differ little in true error, and 66 "
        "players measure it roughly, so the split decides.",
    },
    right="Anything",
    experiment="Choose the validation set, and step through splits 0 to 10. Then do the same "
    "with cross-validation.",
)

predict_more_columns = Question(
    "Search first, and cross-validate afterwards. With 200 columns of noise to choose from "
    "instead of 10, what error will be reported for a model of eight?",
    {
        "A much smaller one": "The best eight of 200 match the response far better than the best "
        "eight of 10, in every row, and that includes the rows that are later held out.",
        "A larger one, as there is more noise to overfit": "The true error is larger, as the "
        "honest curve shows. The leaky estimate counts that overfitting as success.",
        "The same, as eight slopes are fitted either way": "The folds allow for fitting eight "
        "slopes. They do not allow for choosing the eight, which was done before they were made.",
    },
    right="A much smaller",
    experiment="Raise the columns of noise from 10 to 200, and watch both curves.",
)


def exercise_1():
    credit = ck.load("credit")
    columns = pd.get_dummies(credit, drop_first=True, dtype=float)

    def fit(names):
        return ck.ols("Balance ~ .", columns[["Balance", *names]])

    def by(score, pick=min):
        return lambda names: pick(names, key=lambda name: score(name, names))

    def rss_without(name, names):
        return fit([other for other in names if other != name]).ssr

    return Exercise(
        by(rss_without),
        [
            "A column is useful if the model is worse without it. Which models must you compare?",
            "For each name, call `rss_of` on a list of all the other names. Return the name for "
            "which that is least; `min(names, key=...)` does it in one line.",
        ],
        cases=[
            (["Income", "Limit", "Rating", "Student_Yes"],),
            (["Age", "Cards", "Limit", "Income"],),
            (["Student_Yes", "Rating", "Income"],),
            (["Limit", "Income", "Cards"],),
        ],
        mistakes={
            "That is the column whose loss hurts most. Drop the one that hurts least.": by(
                rss_without, max
            ),
            "You judged each column alone. Judge the model that is left without it.": by(
                lambda name, names: -fit([name]).ssr
            ),
            "That is the smallest slope, which depends on the units. Compare RSS values.": by(
                lambda name, names: abs(fit(names).params[name])
            ),
        },
        lesson="It is also the column with the smallest |t|, so one fit is enough to find it.",
        solution="""
            def least_useful(names):
                def rss_without(name):
                    return rss_of([other for other in names if other != name])

                return min(names, key=rss_without)
        """,
    )


def exercise_2():
    def bic(rss, n, d):
        return n * np.log(rss / n) + (d + 1) * np.log(n)

    return Exercise(
        bic,
        [
            "There are two parts: one for the fit, and a charge. How many coefficients pay it?",
            "Take n times `np.log` of RSS / n. Add `np.log(n)` for each slope, and once more for "
            "the intercept.",
        ],
        cases=[(120.0, 50, 3), (900.0, 400, 10), (30.0, 12, 0)],
        mistakes={
            "That is AIC. BIC charges log n for each coefficient.": lambda rss, n, d: (
                n * np.log(rss / n) + 2 * (d + 1)
            ),
            "The intercept is a coefficient too: use d + 1.": lambda rss, n, d: bic(rss, n, d - 1),
            "Divide the RSS by n inside the log.": lambda rss, n, d: bic(n * rss, n, d),
            "Use natural logarithms: `np.log`.": lambda *case: bic(*case) / np.log(10),
        },
        lesson="With 263 players, log n is 5.6: nearly three times AIC's charge.",
        solution="""
            def bic(rss, n, d):
                return n * np.log(rss / n) + (d + 1) * np.log(n)
        """,
    )


def exercise_3():
    rng = np.random.default_rng(0)
    noise = pd.DataFrame(rng.normal(size=(50, 200))).add_prefix("x").assign(y=rng.normal(size=50))
    folds = [(noise.drop(index=noise.index[k::5]), noise[k::5]) for k in range(5)]

    def search(table):
        return ck.stepwise("y ~ .", table, max_size=5)

    def error(model, rows):
        return np.mean((rows["y"] - model.predict(rows)) ** 2)

    leaky = ["y", *search(noise).selected]
    honest = [error(search(training), held_out) for training, held_out in folds]
    return Exercise(
        np.mean(honest),
        [
            "Two steps look at y: choosing the columns, and fitting their slopes. Which rows "
            "does each of them see?",
            "Move the call of `five_columns` into the loop, and give it the training rows alone. "
            "Each fold then has its own formula.",
        ],
        mistakes={
            "The columns are still chosen on all 50 rows.": np.mean(
                [error(ck.ols("y ~ .", training[leaky]), held_out) for training, held_out in folds]
            ),
            "That is the last fold's error. Average all five.": honest[-1],
        },
        lesson="Worse than predicting the mean, as a model of noise should be.",
        solution="""
            errors = []
            for fold in range(5):
                training, held_out = noise[folds != fold], noise[folds == fold]
                model = ck.ols(five_columns(training), training)
                errors.append(np.mean((held_out["y"] - model.predict(held_out)) ** 2))
            honest_error = np.mean(errors)
        """,
    )


def exercise_4():
    def choose(table):
        return ck.best_subset("Salary ~ .", table, all_sizes=False).selected

    players = ck.load("hitters").dropna()
    choices = [choose(players.sample(frac=1, replace=True, random_state=i)) for i in range(50)]
    counts = {term: sum(term in terms for terms in choices) for term in choose(players)}
    return Exercise(
        {term: count / 50 for term, count in counts.items()},
        [
            "Search each sample once, and keep the 50 lists. What do you then ask of each list?",
            "Collect each search's `.selected`. For one term, the share is the mean of "
            "`term in terms` over those lists.",
        ],
        mistakes={"These are counts. Divide by the number of samples.": counts},
        allow="percent",
        lesson=f"The 50 samples gave {len(set(map(tuple, choices)))} different models, and chose "
        f"`CRBI` in {counts['CRBI']}. A long career matters, but other columns can speak for it.",
        solution="""
            choices = [ck.best_subset("Salary ~ .", sample).selected for sample in samples]
            shares = {
                term: np.mean([term in terms for terms in choices]) for term in salary.selected
            }
        """,
    )


quiz = [
    Question(
        "Best subset's model of size 5 has a lower RSS than forward search's. Which of the two "
        "predicts new rows better?",
        {
            "Best subset's, since its search is exact": "It is exact about the RSS on these rows. "
            "A wider search also has more chances to fit their noise.",
            "Forward search's, since it overfits less": "It searches less, which can help, but "
            "it can also miss columns that really work together.",
            "Either may: the RSS cannot tell": "Only held-out rows can, with each search "
            "repeated inside the folds.",
        },
        right="Either",
    ),
    Question(
        "With 1,000 rows, AIC and BIC choose among the best models of each size. What is certain?",
        {
            "BIC's model is no larger than AIC's": "Both measure the fit in the same way, and BIC "
            "charges 6.9 a slope where AIC charges 2.",
            "BIC's terms are all among AIC's": "The best model of one size need not contain that "
            "of a smaller one: remember `Rating` in the credit table.",
            "BIC's model is the true one": "It finds the true model as the rows grow without "
            "limit, if that model is on offer. With 1,000 rows it may still drop weak terms.",
            "BIC's model predicts better": "It often drops weak terms that would have helped. "
            "On the salaries it trailed even the full model.",
        },
        right="BIC's model is no",
    ),
    Question(
        "A colleague keeps the 20 of 5,000 genes that correlate most with a disease, and then "
        "cross-validates a model of those 20. What do you make of the error reported?",
        {
            "It is fair, as no row is predicted by its own fit": "The slopes did not see the "
            "held-out rows, but the choice of genes did.",
            "It is too low: the screening saw every row": "Screening is a search. It must be "
            "repeated in each fold, on the training rows alone.",
            "It would be fair with more folds": "However the rows are divided afterwards, all of "
            "them helped to choose the genes.",
        },
        right="It is too low",
    ),
    Question(
        "A column is missing from the best subset. What does that show?",
        {
            "It is unrelated to the response": "It may be strongly related, and left out because "
            "a near twin got in first. `CHits` is such a column.",
            "Its true slope is zero, given the others": "A real but modest slope may not pay the "
            "criterion's charge, and a close runner-up may well include it.",
            "It would be left out of a new sample too": "The winner led by 0.3 in BIC. A new "
            "sample would probably crown another model.",
            "It added too little here to pay its charge": "That is all: in these rows, beside "
            "these terms, by this criterion.",
        },
        right="It added",
    ),
    Question(
        "After a search of 200 columns, the first one chosen has p = 0.01. How surprising would "
        "that be if all 200 were noise?",
        {
            "Very: it happens 1 time in 100": "That is the chance for a column named beforehand. "
            "This one was picked for having the smallest p-value.",
            "Not at all: it usually happens": "Two of 200 noise columns are expected to do as "
            "well, and the search finds them.",
            "Very, provided that the errors are HC3": "A sandwich allows for uneven noise. It "
            "knows nothing of the 199 columns that were tried and set aside.",
        },
        right="Not at all",
    ),
]
