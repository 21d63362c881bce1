"""Answers, hints and questions for lesson 08. Students: this file spoils the lesson."""

import numpy as np
from scipy import stats

from coursekit.exercises import Exercise, Question

CANDIDATES = 67_160

predict_largest = Question(
    "Among 100 columns of noise, the largest |z| is usually between 2 and 3.5. About how large "
    "will it be among 100,000?",
    {
        "Still about 3: noise hardly goes past that": "One column in 370 passes 3. That is rare "
        "among 100, but among 100,000 it is about 270 columns.",
        "Between 4 and 5": "Each further standard error is far rarer than the one before, so a "
        "thousand times as many tries gain only about two.",
        "About 10": "That might be so if the noise had heavy tails. A normal number passes 6 only "
        "about twice in a thousand million tries.",
        "About 80, growing with the root of the number": "A sum of p noise terms grows with √p. "
        "Their largest grows only with the root of log p.",
    },
    right="Between 4 and 5",
    experiment="Raise the candidates to 100,000, and try several samples.",
)

predict_large_effects = Question(
    "With 5 real effects of size 4, the adaptive rule and RIC have much the same risk. Now make "
    "those effects unmistakable, at size 7. How will the adaptive rule's risk compare with RIC's?",
    {
        "Lower, since it learns that there is signal": "It does learn that, and lowers its bar. "
        "But RIC has already found all five, so there is nothing left to gain.",
        "The same, since both find all five": "Both do, but the adaptive rule then looks for a "
        "sixth, with a bar of 3.2 instead of 3.7. The best of 995 noise columns often passes.",
        "About three times as high": "Its lowered bar admits a few noise columns, and each costs "
        "its z², about 11. That is more than the five real effects cost together.",
    },
    right="About three",
    experiment="Raise the size to 7, and read the caption. Then try sizes 2 and 3.",
)

predict_spiral = Question(
    "Take only 50 rows, and let in the 10 luckiest columns of noise. Every later column must "
    "pass the adaptive bar. How many searches will still be adding columns at step 30?",
    {
        "Most of them": "Ten lucky columns have soaked up most of the residuals. With σ so "
        "badly underestimated, and the bar falling, the next column usually passes too.",
        "About one in five, as with RIC": "That is how often noise passes the first bar with the "
        "true σ. After ten lucky columns, the estimate of σ is far below the truth.",
        "None, as the luckiest have been used up": "The rest do lower the RSS by less. But t "
        "sets that against what is left of the RSS, which is shrinking just as fast.",
    },
    right="Most",
    experiment="Set 50 rows, and raise the head start from 0 to 10. Then go back to 200 rows.",
)


def passing(bar):
    return CANDIDATES * 2 * stats.norm.sf(bar)


def exercise_1():
    bar = np.sqrt(np.log(5000))
    return Exercise(
        passing(bar),
        [
            "Where is BIC's bar on |z|, with this many rows?",
            "The bar is the square root of `np.log(5000)`. Find the chance that |z| passes it, as "
            "the cell above did for AIC, and multiply by the number of candidates.",
        ],
        mistakes={
            "A large negative z passes too. Count both tails.": passing(bar) / 2,
            "That is AIC's count. BIC's bar is higher.": passing(np.sqrt(2)),
            "BIC's n is the number of rows.": passing(np.sqrt(np.log(CANDIDATES))),
            "That is the chance for one column. How many pass?": passing(bar) / CANDIDATES,
        },
        tolerance=0.02,
        lesson=f"Far fewer than AIC's {passing(np.sqrt(2)):,.0f}, but still a model full of noise.",
        solution="admitted = 67_160 * 2 * stats.norm.sf(np.sqrt(np.log(5000)))",
    )


def exercise_2():
    def passes(pvalues, alpha):
        return np.sort(pvalues) <= alpha * np.arange(1, len(pvalues) + 1) / len(pvalues)

    return Exercise(
        lambda pvalues, alpha: np.sum(stats.false_discovery_control(pvalues) <= alpha),
        [
            "After sorting, each p-value has a limit of its own. Can one fail, and a later one "
            "pass?",
            "Compare `np.sort(pvalues)` with `alpha * q / p`, for q from 1 to p. Return the "
            "largest q that passes, or 0 if none does.",
        ],
        cases=[
            (np.array([0.6, 0.028, 0.001, 0.045, 0.025]), 0.05),
            (np.array([0.3, 0.04, 0.9, 0.07]), 0.1),
            (np.array([0.09, 0.15, 0.19]), 0.2),
            (np.array([0.04, 0.5, 0.2]), 0.05),
        ],
        mistakes={
            "You stop at the first failure. Go on to the last success.": lambda *case: np.sum(
                np.cumprod(passes(*case))
            ),
            "Keep all up to the last success, even those that fail.": lambda *case: np.sum(
                passes(*case)
            ),
            "That is Bonferroni's rule. The limit rises with q.": lambda pvalues, alpha: np.sum(
                pvalues <= alpha / len(pvalues)
            ),
            "That tests each column alone, at level alpha.": lambda pvalues, alpha: np.sum(
                pvalues <= alpha
            ),
        },
        lesson="If every column is noise, any find is false. The rule then makes one only 5% of "
        "the time at a level of 5%, just like Bonferroni's.",
        solution="""
            def discoveries(pvalues, alpha):
                q = np.arange(1, len(pvalues) + 1)
                passes = np.sort(pvalues) <= alpha * q / len(pvalues)
                return max(q[passes], default=0)
        """,
    )


def exercise_3():
    def loss(z, truth, bar):
        return np.sum((z * (np.abs(z) > bar) - truth) ** 2)

    truth = np.array([0, 0, 0, 3, -4, 1.0])
    z = truth + np.array([0.5, -2.2, 1.0, -1.4, 0.3, 0.2])
    return Exercise(
        loss,
        [
            "Make the estimates first. What is the estimate of a slope whose z is under the bar?",
            "Use `np.where` to keep z where its absolute value is above the bar, with 0 "
            "elsewhere. Sum the squared differences from `truth` over all the slopes.",
        ],
        cases=[(z, truth, 1.4), (z, truth, 3.0)],
        mistakes={
            "Compare the absolute value with the bar.": lambda z, truth, bar: loss(
                np.maximum(z, 0), truth, bar
            ),
            "A real effect that you drop is an error too.": lambda z, truth, bar: np.sum(
                (np.abs(z) > bar) * (z - truth) ** 2
            ),
            "That is the mean. Return the total.": lambda *case: loss(*case) / len(z),
            "That is soft thresholding. Leave the survivors as they are.": lambda z, truth, bar: (
                loss(z - np.clip(z, -bar, bar), truth, 0)
            ),
        },
        lesson="A false find costs its z², and a missed effect its β². So the hardest effects "
        "are those just under the bar: often missed, and dear to miss.",
        solution="""
            def loss(z, truth, bar):
                estimates = np.where(np.abs(z) > bar, z, 0)
                return np.sum((estimates - truth) ** 2)
        """,
    )


def exercise_4():
    bar = np.sqrt(2 * np.log(CANDIDATES))
    return Exercise(
        passing(0.8 * bar),
        [
            "The t values are no longer standard normal, but the z values still are. How large "
            "must z be for its t to pass?",
            'Multiply `ck.threshold("ric", 67_160)` by 0.8, and count as in exercise 1.',
        ],
        mistakes={
            "Too low a σ makes the bar easier to pass, not harder.": passing(bar / 0.8),
            "Count both tails.": passing(0.8 * bar) / 2,
            "The count does not scale with σ. Move the bar instead.": passing(bar) / 0.8,
        },
        tolerance=0.02,
        lesson="Far out in the tail, a modest error in the standard error multiplies the false "
        "finds many times. The next lesson is about getting it right.",
        solution='false_finds = 67_160 * 2 * stats.norm.sf(0.8 * ck.threshold("ric", 67_160))',
    )


quiz = [
    Question(
        "AIC keeps about 47 of 300 noise columns with 5,000 rows. How many will it keep with "
        "five million?",
        {
            "Almost none": "The noise slopes do shrink towards zero, but so do their standard "
            "errors. Their t values are as large as ever.",
            "About 47": "A noise column's t is standard normal for any large number of rows, and "
            "AIC's bar stays at √2. It is BIC's that rises.",
            "Almost all": "A huge sample makes any real effect significant, however small. These "
            "effects are exactly zero.",
        },
        right="About 47",
    ),
    Question(
        "Benjamini and Hochberg's rule, at 5%, picks 200 of 10,000 genes. What does it promise?",
        {
            "A 95% chance that all 200 are real": "That is the family-wise promise, which needs "
            "Bonferroni's higher bar. This list almost surely has false finds.",
            "That 95% of the real genes were found": "It says nothing about what was missed. "
            "Thousands of weak effects may lie under the bar.",
            "That each of the 200 is 95% sure to be real": "The 5% is an average over the list. "
            "The strongest finds are safer than that, and those near the bar much less safe.",
            "About 10 false finds, on average": "It limits the expected share of false finds, "
            "and does not say which they are.",
        },
        right="About 10",
    ),
    Question(
        "You try 10,000 columns, and report only the best, with t = 3.5 and p = 0.0005. What "
        "should a reader conclude?",
        {
            "Nothing: noise alone would do as well": "About five of 10,000 noise columns pass "
            "3.5. RIC's bar for such a search is 4.29.",
            "It is real, since p is far below 0.05": "That p-value is for a column named "
            "beforehand. The bar must reflect how many were tried.",
            "It is real, since the model has only one term": "The size of the search sets the "
            "bar. A small final model does not undo 10,000 tries.",
        },
        right="Nothing",
    ),
    Question(
        "The adaptive rule has chosen 60 terms, and predicts well. A colleague wants to publish "
        "them as 60 discoveries. What is the danger?",
        {
            "None, as each passed a bar that allows for p": "Only the first faced RIC's bar. The "
            "rule aims at prediction, and does not try to keep its list clean.",
            "A few at most may be noise, as with any test": "With tests at a fixed high bar that "
            "would be so. This bar falls far enough to admit noise in step with the real finds.",
            "A quarter or so may well be noise": "That was its false discovery rate in the "
            "widget. For a list to publish, use Benjamini and Hochberg's rule.",
        },
        right="A quarter",
    ),
    Question(
        "A forward search on 60 rows and 5,000 columns reaches 25 terms, each with |t| above 4 "
        "as it entered. What is the best check?",
        {
            "Refit the 25 terms, and read their p-values": "The refit has the same shrunken "
            "residuals, and will make every term look overwhelming.",
            "Predict rows that the search never saw": "A spiral gives just such t values from "
            "pure noise. New rows owe nothing to the estimate of σ.",
            "See whether the adjusted R² is near 1": "It will be, after a spiral too. It allows "
            "for 25 slopes, and not for choosing them from 5,000.",
        },
        right="Predict rows",
    ),
]
