"""Answers, hints and questions for lesson 10. Students: this file spoils the lesson."""

import numpy as np

import coursekit as ck
from coursekit.exercises import Exercise, Question

PREDICTORS = "educ + exper + tenure + female + married + nonwhite + numdep + smsa + south + west"

predict_rival = Question(
    "x5 takes the values 0, 1 and 2. Let the noise be loud only where it is 1. How will FGLS and "
    "ACp do against plain Cp?",
    {
        "Both will be far better, since both use weights": "Weights help only if they follow the "
        "noise. The best straight line through quiet, loud, quiet is flat.",
        "ACp will be far better, and FGLS no better": "The tree can set the middle value against "
        "the two ends. FGLS looks for a trend, finds none, and weights all rows about alike.",
        "Neither will be better, as no cut divides loud from quiet": "No one cut does. But a "
        "column of few values may be split into any two sets of them, such as 1 against 0 and 2.",
    },
    right="ACp will be far",
    experiment="Choose noise that is loud at the middle value of x5. Then try the other two.",
)

predict_tree = Question(
    "As you raise α, the test gets less strict. What will become of this first split?",
    {
        "It will stay, and others will grow beneath it": "The best split of a node is the one "
        "with the least p-value, whatever α is. α decides only whether it is made.",
        "Its cut will move, to even up the two groups": "The cut comes from merging bins, which "
        "depends on the smallest group size and not on α.",
        "A better split may now pass, and replace it": "A split that has only now passed has a "
        "larger p-value, so it is a worse one.",
    },
    right="It will stay",
    experiment="Raise α step by step. Then change the fewest rows in a group.",
)

predict_tails = Question(
    "The test promises at most 5% of false splits. Give the noise heavy tails, but the same "
    "variance in every row. What happens to the paper's test, which measures from the mean?",
    {
        "It keeps its promise, since the noise is still even": "The promise is approximate, and "
        "leans on the distances being nearly independent. An outlier breaks that.",
        "It splits less often, as outliers hide differences": "There are no real differences to "
        "hide. Outliers make false ones.",
        "It splits nearly every sample": "Levene's test uses distances and not their squares, "
        "so it is only bent by heavy tails, and not broken.",
        "It splits about twice as often": "An outlier drags its group's mean, which lengthens "
        "the distance of every other row in the group. A median is not dragged.",
    },
    right="It splits about twice",
    experiment="Choose heavy tails, and compare both bars with the dashed line.",
)


def exercise_1():
    def variances(lost):
        return lambda e, labels, k: np.bincount(labels, e**2) / (np.bincount(labels) - lost(k))

    def centred(e, labels, k):
        return [e[labels == group].var(ddof=k) for group in np.unique(labels)]

    right, rng = variances(lambda k: k), np.random.default_rng(10)
    groupings = [(np.repeat([1, 0], [14, 26]), 5), (np.repeat([2, 0, 1], [9, 19, 12]), 3)]
    return Exercise(
        right,
        [
            "Step 3 says what is divided by what. How do you pick out one group's residuals?",
            "For each `g` in `np.unique(labels)`, sum the squares of `e[labels == g]`, and divide "
            "by the number of those rows less `k`.",
        ],
        cases=[(rng.normal(size=40), labels, k) for labels, k in groupings],
        mistakes={
            "You divided by the group's rows; this needs its rows less k.": variances(lambda k: 0),
            "You divided by the rows less 1; this needs the rows less k.": variances(lambda k: 1),
            "k already counts the intercept.": variances(lambda k: k + 1),
            "Do not centre the residuals again. A group's RSS is the sum of its e².": centred,
            "These are weights. Return the variances.": lambda *case: 1 / right(*case),
        },
        lesson="Charging every group for all k coefficients overstates a small group's variance, "
        "which errs on the safe side.",
        solution="""
            def group_variances(e, labels, k):
                groups = [e[labels == g] for g in np.unique(labels)]
                return np.array([np.sum(own**2) / (len(own) - k) for own in groups])
        """,
    )


def exercise_2():
    workers, formula = ck.load("wage1"), f"wage ~ {PREDICTORS}"
    plain = set(ck.best_subset(formula, workers, "cp").selected)
    return Exercise(
        plain - set(ck.acp(formula, workers).selected),
        [
            "You need two lists of terms. Which criterion does `ck.best_subset` use unless told?",
            'Take `.selected` from `ck.best_subset` with `criterion="cp"`, and keep the terms '
            "that are not in that of `ck.acp`.",
        ],
        mistakes={"That is all that Cp chooses. Take away what ACp chooses.": plain},
        lesson="Weighting can remove terms too: a few noisy rows can make a column look useful.",
        solution="""
            plain = ck.best_subset(formula, workers, criterion="cp").selected
            adaptive = ck.acp(formula, workers).selected
            only_by_cp = [term for term in plain if term not in adaptive]
        """,
    )


def exercise_3():
    fits = [ck.acp(f"{y} ~ {PREDICTORS}", ck.load("wage1")) for y in ("wage", "log(wage)")]
    spreads = [fit.variances["variance"] for fit in fits]
    ratios = [spread.max() / spread.min() for spread in spreads]
    return Exercise(
        ratios,
        [
            "Only the left side of the formula changes. What is the ratio if there is one group?",
            '`formula.replace("wage", "log(wage)")` gives the second formula. For each fit, '
            "divide the `.max()` of the variances by their `.min()`.",
        ],
        mistakes={
            "These are the numbers of groups.": [len(spread) for spread in spreads],
            "Put the wages first, and then their logs.": ratios[::-1],
            "These are ratios of standard deviations. Use the variances.": np.sqrt(ratios),
        },
        lesson="In logs the tree finds no split at all. Try a better scale before you reach for "
        "weights.",
        solution="""
            variance_ratios = []
            for text in (formula, formula.replace("wage", "log(wage)")):
                spread = ck.acp(text, workers).variances["variance"]
                variance_ratios.append(spread.max() / spread.min())
        """,
    )


quiz = [
    Question(
        "Why did plain Cp drop real terms when half of the rows were loud?",
        {
            "Uneven noise biased their slopes towards zero": "Least squares stays unbiased under "
            "uneven noise. Its slopes are just far less precise than they could be.",
            "The loud rows drowned the evidence of the quiet ones": "With equal weights, each "
            "term must stand out from the average noise, which the loud rows set.",
            "Its charge of 2 for each term is too high for so few rows": "The generalised Cp "
            "makes the same charge on the same rows, and finds the terms.",
        },
        right="The loud rows",
    ),
    Question(
        "Why not estimate fresh weights from each subset's own residuals?",
        {
            "A bad model would excuse its own errors": "Its large residuals would get small "
            "weights, and every model's weighted RSS would come out about the same.",
            "It would be better, but it takes too long": "It would be worse, however fast: "
            "scores made with different weights cannot be compared.",
            "The weights would come out the same in any case": "A subset that lacks a real term "
            "has larger residuals, and so gets other weights.",
        },
        right="A bad model",
    ),
    Question(
        "The tree's first split is on x3. Should x3 be in the chosen model?",
        {
            "Yes, as the most significant column": "It is significant for the spread of the "
            "residuals. The model is for the mean.",
            "No, since it has been used for the weights": "A column can do both jobs, as tenure "
            "does for the wages.",
            "The split does not say": "A column may affect the mean, the variance, both or "
            "neither. In our simulation x3 affects the variance alone.",
        },
        right="The split",
    ),
    Question(
        "ACp finds no split. What follows?",
        {
            "The noise is even": "The loud rows may follow something that is not in the model, "
            "or the test may lack the power to find them.",
            "No weights could improve the fit": "The right weights might help a great deal, as "
            "in the shuffled table. The tree just cannot find them.",
            "It chooses what plain Cp does": "With one group, all the weights are equal. That is "
            "all that follows.",
        },
        right="It chooses",
    ),
    Question(
        "A paper shows that its weighted method beats unweighted Cp under very uneven noise. What "
        "would best show that its way of finding the weights is a good one?",
        {
            "The same contest with ten times as many samples": "That measures the same gap more "
            "exactly. The gap may still be due to weighting of any kind.",
            "A contest with another way to weight": "The rival needs the same help. Here FGLS got "
            "most of the gain in the paper's own design.",
            "The same contest with still more uneven noise": "That only makes the unweighted "
            "rival easier to beat.",
        },
        right="A contest",
    ),
]
