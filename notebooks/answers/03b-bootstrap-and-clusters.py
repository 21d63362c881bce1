"""Answers, hints and questions for lesson 03b. Students: this file spoils the lesson."""

import numpy as np
import pandas as pd

import coursekit as ck
from coursekit.exercises import Exercise, Question

predict_residual = Question(
    "At growth 1 and 100 rows, the classical 95% interval covered only about 7 times in 10. "
    "Which of the three bootstraps will do as badly?",
    {
        "None, since a bootstrap makes no assumptions": "It needs no formula, but each way of "
        "resampling is itself a model of how the data arose.",
        "The residual bootstrap": "Moving residuals between rows treats them as alike, which is "
        "the classical assumption over again.",
        "The wild bootstrap": "It changes only a residual's sign. A noisy row stays noisy, so "
        "the unevenness is kept.",
        "All three, since the sample itself is uneven": "An uneven sample is a good likeness of "
        "an uneven world, so long as the resampling keeps each residual at its own x.",
    },
    right="The residual",
    experiment="Set the growth to 1, and try each bootstrap. Then lower the rows to 15.",
)

predict_shared_luck = Question(
    "Only a tenth of the noise's variance is shared within a school. With 40 pupils in each of "
    "the 50 schools, how often does HC3's 95% interval cover the true effect?",
    {
        "About 95%, since HC3 is robust": "It is robust to uneven noise. It still takes every "
        "pupil for an independent piece of evidence.",
        "About 90%, since so little is shared": "The share is small, but each pupil shares it "
        "with 39 others, and all those small correlations add up.",
        "About 60%": "The estimate swings more than twice as far as HC3 says. Forty pupils' own "
        "noise averages away, and their school's luck does not.",
    },
    right="About 60%",
    experiment="Set ρ to 0.1, and raise the pupils to 40. Then tutor half of each school.",
)

predict_one_school = Question(
    "There are 50 schools, and just one of them is tutored. How often does the clustered 95% "
    "interval cover the true effect?",
    {
        "Under a third of the time": "Nearly all of the uncertainty is that one school's luck, "
        "and its residuals, which sum to zero, show none of it.",
        "About 95%, since 50 clusters are plenty": "There are 49 to measure the untutored side, "
        "and one to measure the other. One cluster cannot show its own spread.",
        "Nearly always, as the interval will be huge": "It ought to be wide. But the sandwich "
        "learns from residuals, and the fit passes exactly through that school's mean.",
    },
    right="Under a third",
    experiment="Tutor one school, and then two. Go back to half, and lower the schools to 4.",
)


def exercise_1():
    return Exercise(
        (87 / 88) ** 88,
        [
            "What is the chance that the first house drawn is not the estate?",
            "Each draw misses it with chance 87/88, and there are 88 independent draws.",
        ],
        mistakes={
            "That is the chance that it is in the resample.": 1 - (87 / 88) ** 88,
            "That is for one draw. A resample makes 88.": 87 / 88,
            "That is the chance that one draw picks it.": 1 / 88,
            "That is the limit for a huge sample. Work it out for 88 houses.": np.exp(-1),
        },
        lesson="That is the share of draws in the second hump. It is near 1/e for any sizeable "
        "sample, so a resample holds only about 63% of the different rows.",
        solution="chance_left_out = (1 - 1 / 88) ** 88",
    )


def exercise_2():
    def wild(ddof=1, power=1, flips_response=False):
        def errors(X, y, signs):
            pull = np.linalg.pinv(X)
            flipped = y if flips_response else y - X @ pull @ y
            return np.std((signs * flipped) @ pull.T, axis=0, ddof=ddof) ** power

        return errors

    rng = np.random.default_rng(3)
    cases = [
        (np.vander(rng.normal(size=12), k), 3 + rng.normal(size=12), rng.choice([-1, 1], (20, 12)))
        for k in (2, 3)
    ]
    return Exercise(
        wild(),
        [
            "Start from the loop in section 1. What stays fixed now, and what is made anew?",
            "Fit once, for the fitted values and residuals. For each row of `signs`, fit `X` to "
            "`fitted + row * e`. Take each coefficient's standard deviation, with `ddof=1`.",
        ],
        cases=cases,
        mistakes={
            "Nearly. Divide by B - 1, with `ddof=1`.": wild(ddof=0),
            "These are variances. Take their square roots.": wild(power=2),
            "The signs go on the residuals, and not on the responses.": wild(flips_response=True),
        },
        lesson="With many resamples this tends to HC0: the signs are independent, so only each "
        "residual's own square survives the averaging.",
        solution="""
            def wild_errors(X, y, signs):
                fitted = X @ np.linalg.lstsq(X, y)[0]
                draws = [np.linalg.lstsq(X, fitted + row * (y - fitted))[0] for row in signs]
                return np.std(draws, axis=0, ddof=1)
        """,
    )


def exercise_3():
    copies = pd.concat([ck.load("hprice1").assign(house=range(88))] * 4, ignore_index=True)

    def error(cov, **options):
        return ck.ols("price ~ lotsize + sqrft + bdrms", copies, cov=cov, **options).bse["sqrft"]

    fooled, honest = error("HC1"), error("cluster", groups="house")
    return Exercise(
        (fooled, honest),
        [
            "Which rows of `copies` share all their luck?",
            'Fit `copies` twice: with `cov="HC1"`, and with `cov="cluster", groups="house"`.',
        ],
        mistakes={
            "Give HC1's error first.": (honest, fooled),
            "HC3 counts rows too, so it is fooled as well.": (fooled, error("HC3")),
            "The first is the classical error. Ask for HC1.": (error("classical"), honest),
            "The first is HC3's error. Ask for HC1.": (error("HC3"), honest),
        },
        lesson="Copying halved HC1's error, and clustering undid it. This is the design effect "
        "at its extreme: with ρ = 1 and m = 4, the variance is four times what it seems.",
        solution="""
            fooled = ck.ols(formula, copies, cov="HC1").bse["sqrft"]
            not_fooled = ck.ols(formula, copies, cov="cluster", groups="house").bse["sqrft"]
        """,
    )


def exercise_4():
    men = ck.load("wagepan")[["nr", "lwage"]]
    by_hc3 = by_clusters = 0
    for seed in range(40):
        lucky = np.random.default_rng(seed).permutation(men["nr"].unique())[:272]
        table = men.assign(trained=men["nr"].isin(lucky).astype(int))
        by_hc3 += ck.ols("lwage ~ trained", table, cov="HC3").pvalues["trained"] < 0.05
        clustered = ck.ols("lwage ~ trained", table, cov="cluster", groups="nr")
        by_clusters += clustered.pvalues["trained"] < 0.05
    return Exercise(
        (by_hc3, by_clusters),
        [
            "Get the two p-values for `placebo(0)` first. Then put that in a loop.",
            'For each seed, fit `placebo(seed)` with `cov="HC3"`, and with `cov="cluster", '
            'groups="nr"`. Count the times that `.pvalues["trained"]` is below 0.05.',
        ],
        mistakes={
            "Give HC3's count first.": (by_clusters, by_hc3),
            "Those are shares. Give the counts.": (by_hc3 / 40, by_clusters / 40),
            "Those count the p-values above 0.05.": (40 - by_hc3, 40 - by_clusters),
        },
        lesson="An honest test finds the course about twice in 40 tries. HC3 finds a "
        "course that never took place about a third of the time.",
        solution="""
            by_hc3 = by_clusters = 0
            for seed in range(40):
                table = placebo(seed)
                of_rows = ck.ols("lwage ~ trained", table, cov="HC3")
                of_men = ck.ols("lwage ~ trained", table, cov="cluster", groups="nr")
                by_hc3 += of_rows.pvalues["trained"] < 0.05
                by_clusters += of_men.pvalues["trained"] < 0.05
        """,
    )


quiz = [
    Question(
        "You raise the number of resamples from 2,000 to 200,000. What happens to the bootstrap's "
        "standard error?",
        {
            "It falls to a tenth": "A hundred times the rows would do that. Resamples only "
            "measure the spread that your rows imply.",
            "It settles, at about the same value": "It now depends less on the seed. The "
            "estimate is as uncertain as before, since there are no new data.",
            "It grows, as more extreme resamples turn up": "The most extreme draw goes further "
            "out, but extreme draws are the same share of the whole.",
        },
        right="It settles",
    ),
    Question(
        "Why does the pairs bootstrap draw with replacement?",
        {
            "To make the sample larger than it was": "A resample has just n rows, so that its "
            "estimate is about as uncertain as the real one.",
            "To give the outliers less weight": "Every row has the same chance. An outlier is "
            "sometimes left out, and sometimes counted twice.",
            "To make the residuals closer to normal": "The bootstrap takes the rows as it finds "
            "them. Its draws need not be normal, as those for lotsize showed.",
            "Otherwise every fit would be the same": "Drawing all n rows without replacement "
            "only shuffles them, and least squares ignores their order.",
        },
        right="Otherwise",
    ),
    Question(
        "Forty villages are each given a new well or not, at random, and you measure the health "
        "of 50 people in each. What should a bootstrap draw?",
        {
            "Whole villages": "They were what was randomised, and their people share both the "
            "well and much else.",
            "People, from the whole table": "That imitates 2,000 independent people, each with "
            "a well or not, and gives an error as small as HC3's.",
            "People, within each village": "Every resample then has the same 40 villages, so "
            "the luck of which villages got wells never varies.",
            "The two groups, with wells and without": "Two clusters, one on each side, cannot "
            "show any spread. The villages are independent, so use them.",
        },
        right="Whole",
    ),
    Question(
        "A trial has 10 whole schools of 100 pupils, and ρ = 0.2. You can afford another 1,000 "
        "pupils. Which sharpens the estimate more?",
        {
            "Another 100 pupils in each of the same schools": "A school's mean has the variance "
            "0.2 + 0.8/m. Going from m = 100 to 200 takes that from 0.208 to 0.204.",
            "Both alike, since n doubles either way": "That holds for independent rows. Here "
            "nearly all of the uncertainty is the schools' luck.",
            "Ten new schools of 100": "That halves the variance, where more pupils in the old "
            "schools would cut it by 2%.",
        },
        right="Ten new",
    ),
    Question(
        "One state of 50 changes a law. With a million people's records, and errors clustered by "
        "state, the law's effect has p < 0.001. What do you conclude?",
        {
            "It is real, since there are a million rows": "The rows pin down that state's mean. "
            "They cannot say whether the law or the state's own luck moved it.",
            "Little: that error is far too small": "One treated cluster hides its own luck. See "
            "how often the other states, given a placebo law, look as striking.",
            "It is real, since there are over 30 clusters": "That rule of thumb supposes many "
            "clusters on each side. Here one side has a single cluster.",
        },
        right="Little",
    ),
]
