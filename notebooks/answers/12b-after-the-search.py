"""Answers, hints and questions for lesson 12b. Students: this file spoils the lesson."""

import numpy as np
from scipy import stats

import coursekit as ck
from coursekit.exercises import Exercise, Question

FORMULA = "log(Salary) ~ ."

predict_best_of_fifty = Question(
    "There are 50 candidates, and none has any effect. How often does the winner's 95% interval "
    "cover its true value of zero?",
    {
        "95% of the time, like any of the 50": "That is so for a candidate named in advance. The "
        "winner is whichever has the interval that lies furthest from the truth.",
        "About 64%, as after AIC": "AIC lets in many columns that are only mildly lucky. Here we "
        "keep just the luckiest, and the harder the choice, the worse the curse.",
        "Less than one time in ten": "Among 50 intervals, two or three usually miss. If any "
        "does, then the winner's does.",
    },
    right="Less than one",
    experiment="Raise the candidates to 50. Then give the first a real effect, and let it grow.",
)

predict_split_or_widen = Question(
    "One of the 20 candidates has a real effect of 4 standard errors. Which honest method finds "
    "it more often: a split into halves, or Bonferroni?",
    {
        "The split, as it pays nothing for the other 19": "It pays in rows. On a half the effect "
        "is only 2.8 standard errors, and it must stand out on both halves.",
        "Bonferroni, by a wide margin": "Its bar rises only from 1.96 to 3.02, which an effect "
        "of 4 usually clears, and every row helps both to choose and to confirm.",
        "They tie, since both cover 95% of the time": "Coverage says that a method is honest. "
        "Two honest methods can differ greatly in power.",
    },
    right="Bonferroni",
    experiment="Set the true effect to 4. Then move the share of rows used for choosing.",
)


def exercise_1():
    def coverage(bar):
        return max(0.0, 1 - 0.025 / stats.norm.sf(bar))

    return Exercise(
        coverage,
        [
            "Follow the formula for AIC. What takes the place of 16%? Can a share be negative?",
            "A share `2 * stats.norm.sf(bar)` is reported. Take away the 0.05 that miss, and "
            "divide by the share reported. Past a bar of 1.96, none covers.",
        ],
        cases=[(0.0,), (1.0,), (2**0.5,), (1.7,), (2.5,)],
        mistakes={
            "Right up to 1.96. Past that, your share is negative.": lambda bar: (
                1 - 0.025 / stats.norm.sf(bar)
            ),
            "That is a share of all the columns. Divide by the share reported.": lambda bar: max(
                0.0, 2 * stats.norm.sf(bar) - 0.05
            ),
            "A column can pass the bar on either side of zero.": lambda bar: max(
                0.0, 1 - 0.05 / stats.norm.sf(bar)
            ),
            "That is the share that miss.": lambda bar: 1 - coverage(bar),
        },
        tolerance=0.002,
        lesson="BIC's bar is 2.15, so it admits fewer useless columns, and every one that it does "
        "admit looks significant. A stricter search does not make its p-values honest.",
        solution="""
            def coverage_past(bar):
                reported = 2 * stats.norm.sf(bar)
                return max(0, reported - 0.05) / reported
        """,
    )


def exercise_2():
    def smallest(cov):
        return ck.ols(FORMULA, ck.load("hitters").dropna(), cov=cov).pvalues.iloc[1:].min()

    p = smallest("HC3")
    return Exercise(
        19 * p,
        [
            "Testing each of 19 slopes at 0.05 / 19 is the same as doing what to its p-value?",
            'Fit `formula` by `ck.ols` with `cov="HC3"`. Drop the intercept from `.pvalues`, and '
            "multiply the smallest by the number that are left.",
        ],
        mistakes={
            "That p-value has no allowance yet for being the best of 19.": p,
            "Bonferroni divides the level, which is to multiply the p-value.": p / 19,
            "The intercept is not one of the candidates.": 20 * p,
            "That comes from classical errors. Use HC3.": 19 * smallest("classical"),
        },
        lesson="Even the best, Walks, just misses. Each slope here is asked what it adds to the "
        "other 18, and most have a near copy among them.",
        solution="""
            slopes = ck.ols(formula, players, cov="HC3").pvalues.drop("Intercept")
            smallest_adjusted = len(slopes) * slopes.min()
        """,
    )


def exercise_3():
    def rule(factor=2, gap=1.0, by_chosen=True):
        def combine(pvalues):
            chosen = np.sum(~np.isnan(pvalues), axis=1, keepdims=True) if by_chosen else 1
            adjusted = np.where(np.isnan(pvalues), gap, pvalues * chosen)
            return np.minimum(1, factor * np.nanmedian(adjusted, axis=0))

        return combine

    rng, cases = np.random.default_rng(12), []
    for splits in (7, 11):  # odd, so that every definition of the median agrees
        pvalues = rng.uniform(size=(splits, 4)) * [0.01, 0.05, 0.05, 1]
        pvalues[:2, 1] = pvalues[2:, 2] = np.nan
        cases.append((pvalues,))
    return Exercise(
        rule(),
        [
            "There are three steps: within each row, down each column, and then the cap. What "
            "does a split that did not choose a term say about it?",
            "Multiply each row by its count of numbers that are not `nan`, and then put 1 in the "
            "gaps. Double `np.median(..., axis=0)`, and cap it with `np.minimum`.",
        ],
        cases=cases,
        mistakes={
            "That is the median. Double it.": rule(factor=1),
            "A split that did not choose the term counts as 1. Do not skip it.": rule(gap=np.nan),
            "First multiply each split's p-values by the number that it chose.": rule(
                by_chosen=False
            ),
        },
        lesson="Under this rule a term must do well in half of the splits. Try it on "
        "`lottery.to_numpy()`: nothing survives, which is why smaller quantiles are tried too.",
        solution="""
            def twice_the_median(pvalues):
                chosen = np.sum(~np.isnan(pvalues), axis=1, keepdims=True)
                adjusted = np.where(np.isnan(pvalues), 1, pvalues * chosen)
                return np.minimum(1, 2 * np.median(adjusted, axis=0))
        """,
    )


def exercise_4():
    players = ck.load("hitters").dropna()
    halves = (players.sample(frac=0.5, random_state=seed) for seed in range(30))
    career = ["CAtBat", "CHits", "CRuns"]
    votes = np.array([np.isin(career, ck.stepwise(FORMULA, half).selected) for half in halves])
    best, at_least_one = int(votes.sum(axis=0).max()), int(votes.any(axis=1).sum())
    return Exercise(
        (best, at_least_one),
        [
            "A search's terms are in `.selected`. Make a table with a row for each half and a "
            "column for each of the three.",
            "Each row is `np.isin(career, ck.stepwise(formula, half).selected)`. Take the largest "
            "column total, and the number of rows with any True.",
        ],
        mistakes={
            "A half that chose two of them counts only once.": (best, int(votes.sum())),
            "Give the single column's count first.": (at_least_one, best),
            "Those are shares. Give the counts.": (best / 30, at_least_one / 30),
        },
        lesson="No one of them looks dependable, yet the group is seldom left out. Judge near "
        "copies together, or merge them before you search.",
        solution="""
            choices = [ck.stepwise(formula, half).selected for half in halves]
            votes = np.array([np.isin(career, chosen) for chosen in choices])
            most_popular, at_least_one = votes.sum(axis=0).max(), votes.any(axis=1).sum()
        """,
    )


quiz = [
    Question(
        "The best of 200 genes has an estimated effect of 3.1, with a standard error of 1. A new "
        "study of the same size measures that gene alone. What should it expect?",
        {
            "Less than 3.1, and perhaps nothing": "The best of 200 useless genes would score "
            "about 3. The new study keeps the gene's true effect, and draws its luck afresh.",
            "About 3.1, as least squares is unbiased": "It is unbiased for a gene named in "
            "advance. This one was named because its estimate was high.",
            "More than 3.1, with no other genes in the way": "The other genes did not lower its "
            "estimate. They set the bar that it needed luck to clear.",
        },
        right="Less than",
    ),
    Question(
        "After a stepwise search, you bootstrap the chosen model on the same rows. Are those "
        "intervals honest?",
        {
            "Yes: the bootstrap needs no formula": "The formula was not at fault. The rows were "
            "lucky for these terms, and the resamples are drawn from those rows.",
            "Yes, if the resamples are of the pairs kind": "That allows for uneven noise, as HC3 "
            "does. Neither knows that there was a search.",
            "No: they are centred on the lucky estimates": "The draws scatter round the cursed "
            "estimate, about as widely as its standard error said.",
        },
        right="No",
    ),
    Question(
        "You choose terms on one half. Which rows should the reported fit use?",
        {
            "All of them, now that the choice is made": "Half of those rows hold the luck that "
            "made the choice, so part of the curse returns. That fit is fine for predicting.",
            "The other half alone": "Only those rows had no say in the choice. The wider "
            "intervals are the price.",
            "Whichever half gives the smaller p-values": "That is nearly always the half that "
            "chose, and it is one more search besides.",
        },
        right="The other half",
    ),
    Question(
        "Your first split gives p = 0.21 for a term that you believe in. The sixth seed gives "
        "p = 0.01. What do you report?",
        {
            "0.01, since every split is valid": "Each is valid if it is fixed beforehand. The "
            "best of six is a winner, with a winner's curse.",
            "The mean of the six p-values": "A plain mean or median of p-values need not be a "
            "valid one. That is why the rule doubles the median.",
            "Nothing, since splits that disagree are faulty": "Honest splits often disagree. "
            "That is the lottery, and a reason to combine them.",
            "A combination of many splits": "Fix the number and the rule, and report what comes "
            "out. Say, too, that you had looked at six.",
        },
        right="A combination",
    ),
    Question(
        "A term is chosen in only 45% of halves. What follows?",
        {
            "It has a 45% chance of being real": "The frequency describes the method on this "
            "table. Pure noise can score higher, and a real term lower.",
            "It may matter, and have a near copy": "Twins take turns. See how often at least one "
            "of them is chosen, before you dismiss either.",
            "It can be dropped with little loss": "Perhaps, if a twin stays. Drop every term "
            "under a half, and you may lose a whole group that every search drew on.",
        },
        right="It may matter",
    ),
]
