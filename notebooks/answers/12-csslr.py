"""Answers, hints and questions for lesson 12. Students: this file spoils the lesson."""

import numpy as np
import pandas as pd

import coursekit as ck
from coursekit.exercises import Exercise, Question

SHORT_NAMES = """account months history purpose amount savings employed burden status guarantor
    residence property age other_plans housing credits job dependants telephone foreign outcome"""

predict_size = Question(
    "The new column is pure noise. On the fitting rows, how often will DeLong's test reject at "
    "the 5% level?",
    {
        "Far more than 5%, as the fit flatters the larger model": "The fit does flatter it. But "
        "the standard error grows with the same fitted slope, and more than makes up for that.",
        "About 5%, since that is what the level means": "A level is a promise made under "
        "conditions. This one assumes that the two rankings were not fitted to these outcomes.",
        "Far less than 5%": "The gain in AUC is of the order of the fitted slope squared, and its "
        "standard error of the slope itself. Their ratio is small, and far from normal.",
    },
    right="Far less",
    experiment="Choose DeLong's test, and then Redelmeier's. Then make the column weak but real.",
)

predict_last_step = Question(
    "At step 4 the search stops, because none of its 17 candidates passes. How many of them have "
    "a significant slope?",
    {
        "None: that is why it stops": "That is where stepwise search by p-values would stop. "
        "CSSLR stops as soon as each candidate fails any one rule.",
        "About one, as luck would give": "Luck would give about one if nothing real were left. "
        "But the search has stopped with real effects still outside the model.",
        "Five or more": "Seven do. The other rules are much harder to pass than a significant "
        "slope, and it is they that end the search.",
    },
    right="Five or more",
    experiment="Move to step 4, and count the rows with no cross in the column of the slope.",
)

predict_equivalents = Question(
    "Under the text's rules, BIC need not fall. Where will the search end with preset 1a?",
    {
        "At several larger models": "Once the strong terms are in, many weak ones are about as "
        "good as each other, and the tests cannot rank the models that they make.",
        "At one larger model, the best of all": "One model has the best AUC, but any that is not "
        "significantly worse is kept beside it.",
        "At the same model, since the other rules still hold": "At step 4 a few terms failed BIC "
        "and nothing else. Without that rule they enter.",
    },
    right="At several",
    experiment="Choose the paper's text, and try each preset.",
)

predict_no_weak_terms = Question(
    "Take away the three weak columns, leaving three strong ones and the noise. Which will predict "
    "better on new rows, CSSLR or the lasso?",
    {
        "The lasso, since it is tuned for prediction": "One penalty must both shut out the noise "
        "and spare the strong slopes. It cannot do both, however well it is tuned.",
        "CSSLR": "It nearly always picks just the three strong columns, and fits them unshrunk. "
        "Caution costs nothing when there is nothing faint to find.",
        "Neither: both find the three, so they tie": "Both find them. But the lasso also keeps "
        "some noise and shrinks the real slopes, and each adds error.",
    },
    right="CSSLR",
    experiment="Choose three strong columns alone, and compare the bars on the right.",
)


def exercise_1():
    def z(y, P):
        return ck.spiegelhalter(y, P).statistic

    rng = np.random.default_rng(12)
    P = rng.uniform(0.05, 0.95, 30)
    too_sure, too_timid = np.arange(30) % 2, 1 * (P > 0.5)
    return Exercise(
        z,
        [
            "There are three sums. Which is the squared error that was seen, which is the one "
            "expected, and which is the variance?",
            "Take `np.sum(P * (1 - P))` from the sum of squared errors. Divide that whole "
            "difference by the square root of the third sum.",
        ],
        cases=[(too_sure, P), (too_timid, P)],
        mistakes={
            "Use sums, not means.": lambda y, P: z(y, P) / np.sqrt(len(y)),
            "Keep the sign: z is negative for a model that is too timid.": lambda y, P: abs(
                z(y, P)
            ),
            "Take the expected error from the one seen, not the reverse.": lambda y, P: -z(y, P),
            "Divide by the square root of the variance.": lambda y, P: (
                z(y, P) / np.sqrt(np.sum(P * (1 - P) * (1 - 2 * P) ** 2))
            ),
        },
        lesson="A positive z means that the model is surer of itself than it should be.",
        solution="""
            def spiegelhalter_z(y, P):
                excess = np.sum((y - P) ** 2) - np.sum(P * (1 - P))
                return excess / np.sqrt(np.sum(P * (1 - P) * (1 - 2 * P) ** 2))
        """,
    )


def exercise_2():
    def count(passed, least=1):
        return lambda failed: sum(len(f) >= least and not set(passed) & set(f) for f in failed)

    rng = np.random.default_rng(12)
    rules = ["coefficient", "aic", "bic", "auc", "brier"]
    columns = [[[r for r in rules if rng.random() < 0.3] for _ in range(n)] for n in (25, 60)]
    return Exercise(
        count(["coefficient", "aic"]),
        [
            "What does the list of an accepted candidate look like? And that of one which passed "
            "a given rule?",
            "Count the lists that are not empty, and that hold neither of the two names.",
        ],
        cases=[(pd.Series(column),) for column in columns],
        mistakes={
            "That includes the accepted candidates, whose lists are empty.": count(rules[:2], 0),
            "Leave out those that failed the AIC rule too.": count(["coefficient"]),
            "Leave out those that failed the coefficient rule too.": count(["aic"]),
        },
        lesson='Now run `turned_away(result.path["failed"])`. An ordinary stepwise search would '
        "have been content with any of those candidates.",
        solution="""
            def turned_away(failed):
                return sum(bool(f) and "coefficient" not in f and "aic" not in f for f in failed)
        """,
    )


def exercise_3():
    loans = ck.load("german_credit").set_axis(SHORT_NAMES.split(), axis=1)
    loans["bad"] = (loans.pop("outcome") == "bad").astype(int)

    def chosen(sign):
        return set(ck.csslr("bad ~ .", loans, signs={"months": sign}).selected)

    return Exercise(
        chosen("-"),
        [
            "The event is a bad loan. If longer loans were safer, which sign would `months` have?",
            'Pass `signs={"months": "-"}` to `ck.csslr`, and take `.selected`.',
        ],
        mistakes={
            "That search expected longer loans to be riskier, or expected nothing.": chosen("+")
        },
        lesson="One of the best predictors has gone, and the search gave no warning. The sign "
        "rule enforces a belief and does not test it, so read the record.",
        solution="""
            manager = ck.csslr("bad ~ .", loans, signs={"months": "-"})
            manager_terms = manager.selected
            print(manager.why("months"))
        """,
    )


quiz = [
    Question(
        "On the fitting rows, a new column has p = 0.004 by the likelihood ratio and p = 0.20 by "
        "DeLong's test. What should you conclude?",
        {
            "It is related to the outcome, but does not help the ranking": "That reads a large "
            "p-value as proof of no gain, and from a test that has little power here.",
            "It is probably real: DeLong's test is too strict here": "For nested models on their "
            "own rows, the likelihood ratio keeps its level, and DeLong's test falls far below it.",
            "It is probably noise, since the two tests disagree": "They often disagree about a "
            "weak real column. Noise gives p = 0.004 only once in 250 tries.",
        },
        right="It is probably real",
    ),
    Question(
        "A report says that the final logit passed Spiegelhalter's test on the fitting rows, with "
        "p = 0.9. What does that show about its chances for new borrowers?",
        {
            "Almost nothing": "Fitting by maximum likelihood all but ensures a pass. The model "
            "with 60 noise columns passed too.",
            "That they are well calibrated": "They may be, but an overfitted model would have "
            "passed as well. Test on held-out rows.",
            "That the model is not overfitted": "Overfitting shows only on other rows. On its "
            "own rows, an overfitted model's confidence looks justified.",
        },
        right="Almost nothing",
    ),
    Question(
        "You square every predicted chance. Which can change?",
        {
            "The AUC alone": "Squaring keeps the chances in the same order, and the AUC sees "
            "only the order.",
            "The AUC and the Brier score": "The Brier score does, but every pair of loans is "
            "still ranked as before.",
            "Neither of them": "The ranking stays, but a chance of 0.5 has become 0.25, and the "
            "Brier score measures the chances themselves.",
            "The Brier score alone": "That is why there are two tests: a model can rank well "
            "and forecast badly.",
        },
        right="The Brier score alone",
    ),
    Question(
        "CSSLR calls two models equivalent. What does that mean?",
        {
            "They give each borrower nearly the same chance": "Two models can score alike on "
            "average, and still disagree about many borrowers.",
            "They have been shown to be equally good": "Failing to find a difference is not "
            "showing that there is none. More rows might separate them.",
            "Its tests found no clear winner": "That is all. It is still worth reporting, since "
            "naming one model would claim more than the data show.",
        },
        right="Its tests",
    ),
    Question(
        "CSSLR left `savings` out of the loan model. Is it unrelated to the risk?",
        {
            "Yes: it failed a battery of tests": "To be left out, a term need fail only one rule, "
            "and some of the rules are very strict.",
            "Not necessarily": "The search guards against letting noise in, and pays by leaving "
            "real terms out. The lasso's better skill comes from terms like this.",
            "Yes, once the three chosen terms are known": "Its slopes are significant beside "
            'those three: see `result.why("savings")`.',
        },
        right="Not necessarily",
    ),
]
