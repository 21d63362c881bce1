"""Answers, hints and questions for lesson 07. Students: this file spoils the lesson."""

import numpy as np

import coursekit as ck
from coursekit.exercises import Exercise, Question

predict_steps = Question(
    "Start from a flat curve at one half. How many of Newton's steps will it take before you can "
    "see no more change?",
    {
        "One, as in least squares": "One is enough when the hill is exactly a parabola, as the "
        "RSS is. The log-likelihood is only roughly one, and the first jump falls short.",
        "About four": "Near the top the hill is very nearly a parabola, so each jump lands much "
        "closer than the last.",
        "Dozens, or even hundreds": "Small steps along the gradient can take that long. Newton's "
        "method also knows the curvature, and so how far to jump.",
    },
    right="About four",
    experiment="Take the steps one at a time, and watch the digits in the caption.",
)

predict_boundary = Question(
    "A missed disease is worse than a false alarm, so you lower the cut-off from 0.5 to 0.1. "
    "What happens to the boundary?",
    {
        "It bends, since the logistic curve is not straight": "The chance is a curved function of "
        "the log-odds, but each chance belongs to one value of them, and they are linear.",
        "It turns, to give age more weight": "Its direction comes from the ratio of the slopes. "
        "Changing the cut-off does not refit them.",
        "It slides towards the older women": "That would flag fewer women. A lower cut-off asks "
        "for less evidence, and flags more.",
        "It slides towards the younger women": "It stays parallel, and takes in more women, "
        "which trades misses for false alarms.",
    },
    right="It slides towards the younger",
    experiment="Move the cut-off both ways, and count the two kinds of mistake.",
)

predict_precision = Question(
    "Lower the cut-off until nine in ten of the defaulters are flagged. What share of the "
    "flagged customers will then be defaulters?",
    {
        "About 90%": "That is the share of defaulters who are flagged. The share of the flagged "
        "who default is another question, and depends on how rare default is.",
        "About half": "It would be, if about one customer in six defaulted. Only one in thirty "
        "does, so false alarms swamp the true ones.",
        "About 15%": "At 0.02, 143 defaulters are flagged, and so are 914 good customers: a "
        "small share of a much larger group.",
    },
    right="About 15%",
    experiment="Lower the cut-off until the sensitivity passes 90%, and read the flagged column.",
)

predict_overconfident = Question(
    "Make the model overconfident, by doubling every log-odds. Which of the three panels will "
    "change?",
    {
        "Calibration alone": "Doubling keeps every customer's place in the order, and the other "
        "two panels use nothing but the order.",
        "All three, since every chance changes": "Every chance does change, but no customer "
        "overtakes another. Two of the panels cannot see the difference.",
        "The ROC curve alone, which improves": "The chances are further apart, but the same "
        "defaulters outrank the same good customers. Confidence is not skill.",
        "None, since no decision at one half changes": "Those decisions do stay the same. But a "
        "chance of 10% has become about 1%, and one panel checks such numbers.",
    },
    right="Calibration alone",
    experiment="Try each distortion, and watch the AUC and the Brier score in the caption.",
)


def exercise_1():
    def slope(formula):
        return ck.logit(formula, ck.load("blood_pressure")).params["age"]

    b = slope("disease ~ age + sbp")
    return Exercise(
        np.exp(10 * b),
        [
            "One year multiplies the odds by 1.12. What does a second year do to the result?",
            "Ten years add ten times the slope of `age` to the log-odds. Turn that into a factor "
            "with `np.exp`.",
        ],
        mistakes={
            "Odds ratios multiply: ten years need the tenth power, not ten times.": 10 * np.exp(b),
            "That is the change in log-odds. Take its exponential.": 10 * b,
            "The yearly rises compound; they do not add.": 1 + 10 * (np.exp(b) - 1),
            "Keep blood pressure in the model.": np.exp(10 * slope("disease ~ age")),
        },
        tolerance=0.01,
        lesson="The odds triple, which is not to say that the chance does: 50% becomes 76%.",
        solution='ten_years = np.exp(10 * heart.params["age"])',
    )


def exercise_2():
    def precision(sensitivity, specificity, base_rate):
        caught, alarms = sensitivity * base_rate, (1 - specificity) * (1 - base_rate)
        return caught / (caught + alarms)

    return Exercise(
        precision,
        [
            "Picture 1,000 customers. How many fall in each cell of the confusion matrix's "
            "flagged column?",
            "The flagged are of two kinds: a share of the defaulters, and a share of the rest. "
            "Work out each as a share of everyone, and divide the first by their sum.",
        ],
        cases=[(0.9, 0.8, 0.03), (0.6, 0.95, 0.4), (0.99, 0.99, 0.001)],
        mistakes={
            "That ignores the base rate, as if half of all customers defaulted.": lambda a, b, _: (
                precision(a, b, 0.5)
            ),
            "The share of good customers flagged is 1 - specificity.": lambda a, b, rate: precision(
                a, 1 - b, rate
            ),
            "False alarms come only from the 1 - base_rate who repay.": lambda a, b, rate: (
                a * rate / (a * rate + 1 - b)
            ),
            "Those are the flagged defaulters. Divide by all the flagged.": lambda a, _, rate: (
                a * rate
            ),
        },
        allow="percent",
        lesson="Try `precision(0.99, 0.99, 0.001)`: a test that is right 99% of the time, for "
        "something rare, raises ten false alarms for each true one.",
        solution="""
            def precision(sensitivity, specificity, base_rate):
                caught = sensitivity * base_rate
                false_alarms = (1 - specificity) * (1 - base_rate)
                return caught / (caught + false_alarms)
        """,
    )


def exercise_3():
    def by_pairs(tie):
        def auc(y, chance):
            gaps = np.subtract.outer(chance[y == 1], chance[y == 0])
            return np.mean((gaps > 0) + tie * (gaps == 0))

        return auc

    def case(rows, events):
        rng = np.random.default_rng(rows)
        y = rng.permutation(np.arange(rows) < events).astype(int)
        return y, (rng.random(rows) + 0.3 * y).round(1) / 1.5

    return Exercise(
        lambda y, chance: ck.judge(y, chance).auc,
        [
            "Start by splitting the chances into two arrays. How many pairs do they make?",
            "`a[:, None] > b` compares every entry of `a` with every entry of `b`. Take its mean, "
            "and add half the mean of the same with `==`.",
        ],
        cases=[case(30, 8), case(25, 16)],
        mistakes={
            "Ties count as half, not as losses.": by_pairs(0),
            "Ties count as half, not as wins.": by_pairs(1),
            "The comparison is the wrong way round.": lambda y, p: by_pairs(0.5)(1 - y, p),
        },
        allow="percent",
        lesson="This count of pairs is also the Mann-Whitney statistic, divided by their number.",
        solution="""
            def auc(y, chance):
                events, others = chance[y == 1][:, None], chance[y == 0]
                return np.mean(events > others) + 0.5 * np.mean(events == others)
        """,
    )


def exercise_4():
    loans = ck.load("german_credit")
    earlier, later = loans[:700], loans[700:]
    fits = [
        ck.stepwise("creditability ~ .", earlier, "forward", rule, "binomial")
        for rule in ("aic", "bic")
    ]

    def aucs(rows):
        return [ck.judge(rows["creditability"], fit.predict(rows)).auc for fit in fits]

    return Exercise(
        aucs(later),
        [
            "Each criterion needs a search, some chances and a verdict. Which rows go to each?",
            'Search `earlier` with `criterion="aic"`. Give `later["creditability"]` and the '
            "result's `.predict(later)` to `ck.judge`, and read `.auc`. Then do the same for BIC.",
        ],
        mistakes={
            "These are the AUCs on the training rows. Judge on `later`.": aucs(earlier),
            "Put AIC first.": aucs(later)[::-1],
        },
        allow="percent",
        lesson=f"AIC keeps {len(fits[0].selected)} terms and BIC {len(fits[1].selected)}. On the "
        f"training rows their AUCs were {aucs(earlier)[0]:.3f} and {aucs(earlier)[1]:.3f}. With "
        "300 loans, a held-out AUC is itself uncertain by about 0.03.",
        solution="""
            held_out_aucs = []
            for rule in ("aic", "bic"):
                found = ck.stepwise("creditability ~ .", earlier, criterion=rule, family="binomial")
                held_out_aucs.append(ck.judge(later["creditability"], found.predict(later)).auc)
        """,
    )


quiz = [
    Question(
        "Smoking has an odds ratio of 3 for a disease. A non-smoker's chance of it is 50%. What "
        "is that of a smoker who is otherwise the same?",
        {
            "150%": "It is the odds that triple. Tripling the chance is a fair guide only when "
            "the event is rare.",
            "75%": "Odds of 1 to 1 become 3 to 1, which is three chances in four.",
            "53%": "An odds ratio is a factor, and not a number of percentage points.",
            "95%": "That adds 3 to the log-odds. The slope is log 3; its exponential is 3.",
        },
        right="75%",
    ),
    Question(
        "One transaction in 1,000 is a fraud. A classifier is right 99.8% of the time. Is it "
        "any good?",
        {
            "Yes: it catches 99.8% of the frauds": "That would be its sensitivity. Nearly all "
            "transactions are honest, so the error rate is mostly about them.",
            "No: flagging nothing is right more often": "Flagging nothing does score 99.9%, but "
            "catches no fraud. This one might catch them all, with two false alarms for each.",
            "You need the confusion matrix to tell": "It may catch every fraud or none. When "
            "events are rare, the error rate hides the difference.",
        },
        right="You need",
    ),
    Question(
        "A model has an AUC of 0.95, and gives one customer a chance of 40%. Do about 40% of "
        "such customers default?",
        {
            "The AUC cannot tell you": "Halve every chance, and the AUC stays the same. Look at "
            "the calibration on held-out rows.",
            "Yes, to within about 5 points": "The AUC is no margin of error. It is the chance of "
            "putting a defaulter and a good customer in the right order.",
            "No: under one half means no default": "One half is a cut-off for deciding. A true "
            "chance of 40% comes about four times in ten.",
        },
        right="The AUC cannot",
    ),
    Question(
        "A program reports a slope of 24, a standard error of 9,000 and p = 0.998. What is the "
        "likeliest cause?",
        {
            "The column has nothing to do with the event": "A useless column has a slope near "
            "zero. This one multiplies the odds by billions.",
            "The program needed more of Newton's steps": "More steps would make both numbers "
            "larger still. There is no top to reach.",
            "The noise is uneven, and needs a sandwich": "No standard error can mend an estimate "
            "that does not exist.",
            "The column separates the classes": "The likelihood rises for ever and its curvature "
            "vanishes, so the error is huge and the p-value meaningless. Try Firth's method.",
        },
        right="The column separates",
    ),
    Question(
        "Two groups have the same hidden score, but the second group's noise is twice as large. "
        "How do their logistic slopes compare?",
        {
            "They are equal, with larger errors in the second": "That is so for least squares, "
            "which sees the response's scale. A yes or a no has none.",
            "The second group's are half as large": "Only the effects relative to the noise can "
            "be seen. So a smaller slope in one group need not mean a smaller effect on the score.",
            "The second group's are twice as large": "More noise makes the outcome less "
            "predictable, so the curve is flatter, and not steeper.",
        },
        right="The second group's are half",
    ),
]
