"""Answers, hints and questions for lesson 00. Students: this file spoils the lesson."""

import numpy as np

import coursekit as ck
from coursekit.exercises import Exercise, Question

predict_closest = Question(
    "Which of these columns, taken alone, tracks a person's card debt most closely?",
    {
        "Income": "Richer people do owe more, but loosely: the correlation is 0.46.",
        "Age": "Young and old owe much the same here: the correlation is 0.00.",
        "Credit limit": "People borrow in step with what they may borrow: the correlation is 0.86.",
        "Number of cards": "More cards hardly go with more debt: the correlation is 0.09.",
    },
    right="Credit limit",
    experiment="Run the folded cell below, and go through the columns in its menu.",
)

predict_swing = Question(
    "The slope swings from one sample of 50 people to the next. With samples of 200, how large "
    "will the swing be?",
    {
        "About a quarter as large": "That is what happens to the variance. The swing, a standard "
        "deviation, is its square root.",
        "About half as large": "The swing falls with the square root of the number of people, so "
        "each halving costs four times the data.",
        "Much the same, since people vary as much as before": "People do, but their oddities "
        "cancel more fully in a larger sample, so the line steadies.",
    },
    right="About half",
    experiment="Note the standard deviation under the picture, and move the slider to 200.",
)


def exercise_1():
    balance = ck.load("credit")["Balance"]
    return Exercise(
        balance.mean(),
        [
            "A column of a table has a method for each common summary.",
            'Pick the column with `credit["Balance"]`, and call its `.mean()`.',
        ],
        mistakes={
            "That is the median, the middle value. The question asks for the mean.": (
                balance.median()
            ),
            "That is the total. Divide it by the number of people.": balance.sum(),
            "That leaves out the people who owe nothing.": balance[balance > 0].mean(),
        },
        solution='mean_balance = credit["Balance"].mean()',
    )


def exercise_2():
    return Exercise(
        lambda x: (x - x.mean()) / x.std(),
        [
            "Arithmetic on an array works on every entry at once, so you need no loop.",
            "Subtract `np.mean(x)` from `x`, in brackets, and divide the result by `np.std(x)`.",
        ],
        cases=[(np.array([1.0, 2.0, 6.0]),), (np.array([10.0, -4.0, 3.0, 8.0]),)],
        mistakes={
            "Division comes before subtraction. Put brackets round x minus its mean.": lambda x: (
                x - x.mean() / x.std()
            ),
            "You divided by the variance. Its square root is the standard deviation.": lambda x: (
                (x - x.mean()) / x.var()
            ),
            "That standard deviation divides by n - 1. `np.std(x)` divides by n.": lambda x: (
                (x - x.mean()) / x.std(ddof=1)
            ),
        },
        solution="""
            def standardise(x):
                return (x - np.mean(x)) / np.std(x)
        """,
    )


def exercise_3():
    credit = ck.load("credit")
    before = set(ck.best_subset("Balance ~ .", credit).selected)
    return Exercise(
        set(ck.best_subset("Balance ~ . - Limit", credit).selected),
        [
            "Start from the search in section 1. Only its formula has to change.",
            'Search with `"Balance ~ . - Limit"`. The result lists its terms in `.selected`.',
        ],
        mistakes={
            "Limit is still in your search.": before,
            "That only strikes Limit from the old answer. Search again: another column may take "
            "its place.": before - {"Limit"},
        },
        lesson="Rating steps in for Limit, and Cards is no longer wanted.",
        solution='terms = ck.best_subset("Balance ~ . - Limit", credit).selected',
    )


quiz = [
    Question(
        "`Rating` is highly correlated with `Balance`, yet the first search left it out. Why?",
        {
            "`Limit` already says nearly all that it says": "A column earns its place by what it "
            "adds to the others. Take `Limit` away, and `Rating` comes in.",
            "It has no real connection with a person's debt": "Alone it is as good a predictor "
            "as `Limit`. Being left out of a model does not show that a column is unrelated.",
            "The search stopped before it had tried that column": "This search covers every "
            "subset, so `Rating` had every chance.",
        },
        right="`Limit`",
    ),
    Question(
        "A column has almost no correlation with the response. Is it safe to drop it?",
        {
            "Yes: it can add nothing to any model": "`Cards` has a correlation of 0.09, and the "
            "search kept it. It explains some of what the other columns leave over.",
            "Yes, provided that the sample is large": "A large sample measures the correlation "
            "well, but that still describes the column alone, and not beside the others.",
            "No: it may help beside other columns": "`Cards` is such a column. That is why we "
            "search over sets of columns, and do not rank them one by one.",
        },
        right="No",
    ),
    Question(
        "What does the standard error of a slope estimate?",
        {
            "How far the points lie from the line": "That is the size of the noise. It stays as "
            "it is when the sample grows, while the standard error shrinks.",
            "How the slope varies between samples": "It is the width of the fan in the second "
            "widget, judged from one sample alone.",
            "How far this slope is from the true one": "No one knows that. The standard error "
            "gives the typical distance, and your sample may be luckier or less lucky.",
        },
        right="How the slope",
    ),
    Question(
        "A survey of 100 people gives a slope with a standard error of 6. About how many people "
        "would bring it down to 2?",
        {
            "900": "A third of the swing needs 3² = 9 times the people.",
            "300": "Three times the people divide the swing by only √3, which leaves 3.5.",
            "600": "Six times the people divide the swing by √6, which leaves 2.4.",
        },
        right="900",
    ),
]
