"""Answers, hints and questions for lesson 09. Students: this file spoils the lesson."""

import numpy as np
import pandas as pd

import coursekit as ck
from coursekit.exercises import Exercise, Question

question_products = Question(
    "The 3,740 candidates include all 85 plain columns. Must the wider search predict at least as "
    "well as a search of the plain columns alone?",
    {
        "Yes: it could always choose the same columns": "It could, but it does not know which "
        "to choose. It has more ways to be fooled, and must set a higher bar.",
        "Yes, since each of its terms passed a higher bar": "A high bar keeps noise out. It also "
        "keeps out real effects of modest size, and those help to predict.",
        "No: it may do better or worse": "More candidates mean a better best model, and a harder "
        "job of finding it. Only held-out rows can say which counts for more.",
    },
    right="No",
)

predict_empty_cell = Question(
    "Let the cell hold 50 rows and no events, which at 1 in 30 is unremarkable. Will the pooled "
    "rule or the conservative rule let it in?",
    {
        "Neither, since nothing unusual has happened": "Nothing unusual has. But one of the two "
        "judges the noise from the cell's own residuals, and those are all tiny.",
        "The conservative rule alone": "It judges the noise from the cell's own residuals. With "
        "no event they are tiny and equal, so the noise seems to have gone.",
        "The pooled rule alone, as before": "It gives these rows the average variance, which is "
        "now about right. It is fooled by lucky events, and there are none.",
        "Both of them": "The pooled rule expects under two events here, give or take about "
        "one. It is not surprised to see none.",
    },
    right="The conservative",
    experiment="Set the rows to 50 and the share of events to 0. Then try 20 rows, and 200.",
)

predict_landing = Question(
    "Past the stop, both landings go on lowering the training error. What will they usually do "
    "to the error on fresh accounts?",
    {
        "Both will raise it": "The terms that are left are nearly all noise. Each fits the luck "
        "of the training rows, and adds its own error to every new prediction.",
        "Both will lower it, but by less": "That can happen when the search has missed a real "
        "term. Usually only noise is left, and it has no gain to carry over.",
        "Neither will change it, as the terms are noise": "A noise term's true slope is zero, but "
        "its fitted slope is not. It was chosen for being large.",
    },
    right="Both will raise",
    experiment="Measure on fresh accounts, and look at all three samples.",
)

predict_calls = Question(
    "One account in 1,250 goes bankrupt. If a miss costs as much as 200 needless calls, what "
    "share of all accounts will the formula call?",
    {
        "None, since 200 is well short of 1,250": "That would be right with no model, when every "
        "account has the average chance. Some have many times that.",
        "About 0.5%, which is 1 in 201": "1 in 201 is the cut-off for an account's chance. How "
        "many accounts lie above it is another matter.",
        "About 4%": "The cut-off is a chance of 0.5%, and the risk is packed into the few accounts "
        "that have one of the five products.",
        "Most of them, since a miss is so dear": "Most accounts have a chance of about 1 in "
        "10,000, far below the cut-off.",
    },
    right="About 4%",
    experiment="Move the cost of a miss to 200, and read the caption. Then try the other costs.",
)


def exercise_1():
    def first_t(pick, centred=True, power=0.5):
        def t(x, y):
            r, e = x - centred * x.mean(), y - y.mean()
            return r @ e / pick(np.mean(e**2) * (r @ r), r**2 @ e**2) ** power

        return t

    rows = np.arange(200)
    y = 1.0 * (rows < 10)
    return Exercise(
        first_t(max),
        [
            "The cell in section 1 built one of the two variances. What is the other?",
            "With `r` and `e` centred, the pooled V is the mean of e² times the sum of r². Divide "
            "`r @ e` by the square root of the larger V.",
        ],
        cases=[(1.0 * (rows < 3), y), (1.0 * (rows > 170), y), (1.0 * (rows % 7), y)],
        mistakes={
            "Centre x as well as y.": first_t(max, centred=False),
            "Divide by the square root of V.": first_t(max, power=1),
            "That is the pooled t.": first_t(lambda pooled, conservative: pooled),
            "That is the conservative t.": first_t(lambda pooled, conservative: conservative),
            "Take the larger variance, which gives the smaller t.": first_t(min),
            "Keep the sign of t.": lambda x, y: abs(first_t(max)(x, y)),
        },
        solution="""
            def guarded_t(x, y):
                r, e = x - x.mean(), y - y.mean()
                V = max(np.mean(e**2) * np.sum(r**2), np.sum(r**2 * e**2))
                return r @ e / np.sqrt(V)
        """,
    )


def exercise_2():
    draws = np.random.default_rng(0).random((3000, 31))
    nothing = pd.DataFrame(draws < np.linspace(0.03, 0.2, 31)).add_prefix("x")
    counts = [
        len(ck.adaptive_stepwise("x0 ~ .", nothing, se=se).selected)
        for se in ("conservative", "guarded")
    ]
    return Exercise(
        counts,
        [
            "You need two searches that differ in one argument. Where are a result's terms?",
            'The formula is "x0 ~ .". Take the length of `.selected` for each `se`.',
        ],
        mistakes={
            "Put the conservative count first.": counts[::-1],
            "Do not count the intercept.": [count + 1 for count in counts],
        },
        lesson="Every term that the paper's rule took here is noise.",
        solution="""
            kinds = ["conservative", "guarded"]
            fits = [ck.adaptive_stepwise("x0 ~ .", nothing, se=se) for se in kinds]
            terms_taken = [len(fit.selected) for fit in fits]
        """,
    )


def exercise_3():
    caravan = ck.load("caravan")
    chances = ck.adaptive_stepwise("Purchase ~ .", caravan[1000:]).predict(caravan[:1000])
    bought = caravan["Purchase"][:1000] == "Yes"
    return Exercise(
        bought[chances > 0.1].mean(),
        [
            "Which mistake is the false alarm, and which is the miss?",
            "The cut-off is 1 / (1 + 9). Keep the held-out customers whose predicted chance is "
            'above it, and average `Purchase == "Yes"` among them.',
        ],
        mistakes={
            'Purchase holds "Yes" and "No", not 1 and 0.': 0.0,
            "Only a wasted brochure counts as a cost, so the cut-off is 1 / (1 + 9), not 1 / 9.": (
                bought[chances > 1 / 9].mean()
            ),
            "That is the share of buyers who get one. Divide by the number of brochures.": (
                chances[bought] > 0.1
            ).mean(),
            "That is the share of customers who get one. How many of them buy?": (
                chances > 0.1
            ).mean(),
        },
        allow="percent",
        lesson=f"Among all the held-out customers only {bought.mean():.1%} buy, so that is a lift "
        "of over 2. The share is also called the precision.",
        solution="""
            mailed = held_out[buyers.predict(held_out) > 1 / (1 + 9)]
            hit_rate = (mailed["Purchase"] == "Yes").mean()
        """,
    )


quiz = [
    Question(
        "A product is 1 in three rows, all of them events, and its sandwich t is 800. Why is it "
        "so large?",
        {
            "Three events in three rows is overwhelming evidence": "At 1 in 30 it happens once in "
            "27,000 tries, and a search of products may make more tries than that.",
            "The fit leaves those rows no residual": "The sandwich judges the noise in the cell "
            "from those three residuals, which the new term has made zero.",
            "The sandwich assumes that the noise is even": "That is the pooled error. The "
            "sandwich lets each row speak for its own noise, and here the rows are silenced.",
        },
        right="The fit leaves",
    ),
    Question(
        "You keep every event and 1 in 40 of the other rows, and fit with no weights. What goes "
        "wrong?",
        {
            "The chances come out too high": "Events are up to 40 times as common in the sample "
            "as in the population, and the model learns the sample's rate.",
            "Only the standard errors, as with uneven noise": "Lesson 03's weights are about "
            "precision. These say whom each row stands for, so leaving them out is a bias.",
            "Nothing, since the rows were dropped at random": "They were dropped at random only "
            "among the non-events. The choice depended on the outcome.",
        },
        right="The chances",
    ),
    Question(
        "One account in 1,250 goes bankrupt. A model flags accounts at a chance of one half, and "
        "is right 99.92% of the time. How good is it?",
        {
            "Excellent: it makes under one mistake in a thousand": "Flagging no one at all is "
            "right just as often.",
            "Useless, since flagging no one does as well": "Its error rate is useless. Its "
            "chances may still rank the accounts very well, as our model's do.",
            "Overfitted, since no honest model is so accurate": "With so rare an event, that "
            "accuracy takes no fitting at all.",
            "That figure cannot say": "A worthless model and a valuable one would both score it. "
            "Look at the lift, and at the cost at a sensible cut-off.",
        },
        right="That figure",
    ),
    Question(
        "A false alarm costs 50, and a miss costs 4,950. Above what chance should you act?",
        {
            "0.5": "That is right only when the two mistakes cost the same.",
            "0.01": "That is 50 / (50 + 4,950). There the two expected losses are equal.",
            "0.99": "That swaps the costs. The dearer a miss is, the lower the cut-off.",
            "The overall rate of the event": "The rate is already in each chance. The cut-off "
            "depends on the costs alone.",
        },
        right="0.01",
    ),
    Question(
        "The search chooses `a:b`, and neither `a` nor `b`. What does that show?",
        {
            "That each has an effect only when the other is present": "A product of raw columns "
            "is correlated with both, and can stand in for two plain effects at the price of one.",
            "That `a` and `b` alone are unrelated to the response": "Each may be strongly related "
            "to it, and have little to add once the product is in.",
            "Only that the product was the best single step": "To show an interaction, test the "
            "product beside its two parts, on other rows.",
        },
        right="Only that",
    ),
]
