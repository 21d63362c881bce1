"""Answers, hints and questions for lesson 11. Students: this file spoils the lesson."""

import numpy as np

import coursekit as ck
from coursekit.exercises import Exercise, Question

predict_shape = Question(
    "Put the score in place of the log-likelihood. What will it look like as the slope changes?",
    {
        "One smooth hill, with its top in another place": "The log-likelihood changes whenever "
        "the line moves. A count changes only when the line crosses a point.",
        "Steps that rise to one summit and then fall": "It does move in steps, but turning the "
        "line may win one row, lose the next and win a third.",
        "Steps that go up and down many times": "Each point that the line crosses is a step up "
        "or down, and events and non-events are mingled. So no climber can trust a summit.",
    },
    right="Steps that go up",
    experiment="Show the score on the right. Move the slope, and then the intercept.",
)

predict_proof = Question(
    "Every box holds infinitely many rules. What will become of the boxes as the splits go on?",
    {
        "All will be discarded, and the search will end": "Ceilings and scores are whole numbers. "
        "Once a box is small enough, its ceiling is no more than a score that has been reached.",
        "They will multiply, and the ceiling never quite meet the score": "That can happen to a "
        "smooth objective. A count has only so many values, so the ceiling can land on it.",
        "One will stay alive for ever, around the best rule": "A box lives only while it might "
        "beat the rule in hand. The box around the best rule can at most tie, so it goes too.",
    },
    right="All will be",
    experiment="Raise the splits step by step, and watch the boxes and the two lines.",
)

question_fair = Question(
    "What is unfair about this contest?",
    {
        "The two methods met different samples": "`ck.replicate` starts from the same seed for "
        "both, so they met the same training rows and the same new rows.",
        "Only one was told how the answer looks": "`focus` and `q=1` say that v1 matters, with "
        "at most one other column, and that is exactly true. The lasso has to find it out.",
        "Maximum score was judged on rows that it had fitted": "Both were judged on 3,000 new "
        "rows. On its own rows maximum score would look better still.",
        "Nothing, since both were judged on new rows": "New rows stop a method from flattering "
        "itself. They do not stop us from telling one side part of the answer.",
    },
    right="Only one",
)

predict_lopsided = Question(
    "With even noise, both errors fall towards zero as the rows increase. What will they do "
    "under lopsided noise?",
    {
        "Both will fall towards zero, but more slowly": "More rows remove variance. They do "
        "nothing for a method that is aiming at the wrong line.",
        "Both will stall, since both rules are straight": "The true rule is still straight: the "
        "chance passes one half on the same line, whatever the spread of the noise.",
        "The logit's will fall, and maximum score's stall": "The score asks only on which side "
        "of one half each chance lies, and the spread of the noise does not change that.",
        "Maximum score's will fall, and the logit's stall": "The logit fits one steepness to a "
        "sharp half and a blurred half. It shifts its line to make the best of that.",
    },
    right="Maximum score's will fall",
    experiment="Choose lopsided noise. Watch the lines as the rows go from 100 to 1,600.",
)


def exercise_1():
    rng = np.random.default_rng(11)
    u = np.r_[0, 0, 0, 0, rng.normal(size=56)]
    y = np.r_[1, 1, 1, 0, u[4:] + rng.normal(size=56) > 0]
    return Exercise(
        lambda u, y: np.sum(y[u >= 0]) + np.sum(1 - y[u < 0]),
        [
            "What does the rule predict for each row? There are two ways to be right.",
            "`u >= 0` holds the predictions. Compare it with `y`, and count the matches.",
        ],
        cases=[(u, y), (u[:25], y[:25]), (-u[10:], y[10:])],
        mistakes={
            "An index of exactly 0 predicts the event.": lambda u, y: np.sum((u > 0) == y),
            "At an index of exactly 0, a non-event is wrong.": lambda u, y: np.sum(
                (2 * y - 1) * u >= 0
            ),
            "u is an index, not a chance. Its cut-off is 0.": lambda u, y: np.sum((u >= 0.5) == y),
            "That is the share. Return the count.": lambda u, y: np.mean((u >= 0) == y),
            "Non-events that are rightly predicted count too.": lambda u, y: np.sum((u >= 0) * y),
        },
        solution="""
            def score(u, y):
                return np.sum((u >= 0) == y)
        """,
    )


def exercise_2():
    def best(intercepts=(0,), low=-10, most_wrong=np.inf):
        def search(x0, x1, y):
            slopes = np.linspace(low, 10, 2001)[:, None]
            margins = ((2 * y - 1) * (x0 + b0 + slopes * x1) for b0 in intercepts)
            return max(np.max((m > 0).sum(1) * (m.min(1) > -most_wrong)) for m in margins)

        return search

    tables = [ck.simulate.max_score_design("ii", n, 1, seed=n).to_numpy() for n in (15, 24)]
    cases = [(t[:, 0] + 1, t[:, 1], t[:, 2].astype(int)) for t in tables]
    # The best rule gives up one distant row, which a small M does not allow.
    x0, x1, y = cases[1]
    cases.append((np.append(x0, 0.5), np.append(x1, 200), np.append(y, 1)))
    return Exercise(
        best(),
        [
            "Which parts of `solve` belong to the intercept, and which assume 40 rows? How large "
            "can each row's index be now?",
            "Remove the intercept's column of the matrix, and its entries in `c`, `integrality` "
            "and the bounds. Put `len(y)` for 40. M must exceed |x0| + 10 |x1|, row by row.",
        ],
        cases=cases,
        mistakes={
            "milp minimises, so change the sign of its .fun.": lambda *case: -best()(*case),
            "Your rule still has an intercept.": best(np.linspace(-4, 4, 81)),
            "The slope may be negative: its lower bound is -10.": best(low=0),
            "Your M is too small for a row that lies far from the line. Work it out from the "
            "data.": best(most_wrong=10),
        },
        solution="""
            def best_score(x0, x1, y):
                n, g, M = len(y), 2 * y - 1, np.abs(x0) + 10 * np.abs(x1) + 1
                solution = milp(
                    c=np.r_[0, -np.ones(n)],
                    constraints=LinearConstraint(np.c_[g * x1, -np.diag(M)], lb=1e-3 - M - g * x0),
                    integrality=np.r_[0, np.ones(n)],
                    bounds=Bounds(np.r_[-10, np.zeros(n)], np.r_[10, np.ones(n)]),
                )
                return -solution.fun
        """,
    )


def exercise_3():
    loans = ck.load("loanapp").dropna(subset=["dep"])
    chosen = "approve ~ obrat + chist + pubrec"
    everything = f"{chosen} + loanprc + hrat + dep + cosign + mortlat2"
    best = ck.max_score(chosen, loans, focus="obrat", q=2, alpha=-1).score

    def logit_score(formula):
        return np.sum((ck.logit(formula, loans).predict() >= 0.5) == loans["approve"])

    return Exercise(
        best - logit_score(chosen),
        [
            "You need two counts of right answers. `lender` already holds one of them.",
            'Join `lender.selected` with " + " to make the formula. Count the rows where '
            "`predict(complete) >= 0.5` matches `approve`, and take that from `lender.score`.",
        ],
        mistakes={
            "That is the logit's score. Take it from `lender.score`.": logit_score(chosen),
            "Subtract the other way round.": logit_score(chosen) - best,
            "Give the logit only the terms in `lender.selected`.": best - logit_score(everything),
        },
        lesson="The logit's rule was one of those searched, so it could not have won here. On "
        "held-out rows, as you saw, the lead is gone.",
        solution="""
            logit = ck.logit("approve ~ " + " + ".join(lender.selected), complete)
            right = (logit.predict(complete) >= 0.5) == complete["approve"]
            more_rows = lender.score - right.sum()
        """,
    )


quiz = [
    Question(
        "Why is one coefficient fixed at 1 or -1?",
        {
            "To keep the rule from overfitting": "It is no penalty. Any rule that uses the column "
            "can be rescaled to this form, with the same predictions.",
            "The score cannot tell a rule from its double": "Only the sign of the index counts, "
            "so the data fix the ratios of the coefficients and not their size.",
            "Because that column is known to matter most of all": "It must matter, but the "
            "other coefficients are free to be larger.",
        },
        right="The score cannot",
    ),
    Question(
        "To be safe, you make every M a hundred times as large. In exact arithmetic, what changes?",
        {
            "The best score rises": "The old M already let every row be given up, so no new rule "
            "is allowed.",
            "Nothing at all, since M was already large enough": "The answer is the same, but not "
            "the work: fractional switches can now claim nearly every row.",
            "The ceilings get weaker": "In the LP relaxation a wrong row loses only about its "
            "distance over M. A valid M should be as small as possible.",
        },
        right="The ceilings",
    ),
    Question(
        "A search stops with a score of 760 and an upper bound of 770. What do you know?",
        {
            "The best rule in the box scores from 760 to 770": "The rule in hand gives the floor, "
            "and the highest ceiling left gives the roof.",
            "Some rule in the box scores 770, but has not been found": "A ceiling counts rows "
            "that might each be won. No one rule need win them all.",
            "The rule in hand is not the best": "It may well be the best. The gap says only that "
            "this has not been proved.",
        },
        right="The best rule in",
    ),
    Question(
        "What must be true of the noise for maximum score to close in on the true rule?",
        {
            "Its spread is the same in every row": "That is what a logit or a probit assumes. "
            "The score found the true line under lopsided noise too.",
            "Its mean is zero, whatever the columns": "Skewed noise with mean zero is below zero "
            "more, or less, than half the time. The chance then passes one half somewhere else.",
            "It is symmetric about zero": "That would do, but it is more than is needed. The "
            "shape on either side of zero does not matter.",
            "Its median is zero in every row": "Then the event is more likely than not exactly "
            "where the true index is positive.",
        },
        right="Its median",
    ),
    Question(
        "A rule is proven best. Will it beat a logit on the same columns, on new rows?",
        {
            "Yes: that is what was proved": "The proof counts the training rows. Some of those "
            "were won by bending the line to luck.",
            "It may or may not": "It has less bias when the logit's model is wrong, and more "
            "variance. Only held-out rows can say which matters more.",
            "Yes, provided that the noise is uneven": "The paper's noise is very uneven, and with "
            "100 rows the logit still won.",
        },
        right="It may",
    ),
]
