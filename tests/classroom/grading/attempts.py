"""For each question: a right answer by another route than the master's, and a plausible slip.

Each entry is (the right code, a piece of it, what a student might write instead of that piece).
"""

ATTEMPTS = {
    "a1": [
        ("""def unique_share(x, others):
    from sklearn.linear_model import LinearRegression
    return 1 - LinearRegression().fit(others, x).score(others, x)""",
         "Regression()", "Regression(fit_intercept=False)"),
        ("""short, long = (ck.ols(f, workers).params for f in ("wage ~ educ", "wage ~ educ+exper"))
links = [long["exper"], np.polyfit(workers["educ"], workers["exper"], 1)[0]]""",
         '["educ"], workers["exper"]', '["exper"], workers["educ"]'),
        ("""def largest_pull(X, y, j):
    fit = lambda rows: np.linalg.lstsq(X[rows], y[rows])[0][j]
    rows = np.arange(len(y))
    return max(abs(fit(rows) - fit(rows != i)) for i in rows)""", "abs", ""),
        ("""def combination_error(X, y, a):
    import statsmodels.api as sm
    V = sm.OLS(y, X).fit().cov_HC3
    return np.sqrt(a @ V @ a)""", "a @ V @ a", "a**2 @ np.diag(V)"),
        ("""table = workers.assign(s=workers.exper**2, y=np.log(workers.wage))
fit = ck.ols("y ~ educ + exper + s", table, cov="HC3")
peak = -fit.params["exper"] / fit.params["s"] / 2
a = np.array([1, 2 * peak]) / fit.params["s"] / 2
peak_error = np.sqrt(a @ fit.cov_params().iloc[2:, 2:] @ a)""",
         "np.log(workers.wage)", "workers.wage"),
    ],
    "a2": [
        ("""def line_from_means(doses, means, counts):
    return list(np.polyfit(doses, means, 1, w=np.sqrt(counts)))[::-1]""", "np.sqrt", ""),
        ("""def slope_variance(x, weights, variances):
    X = np.vander(x, 2)
    bread = np.linalg.inv(X.T @ np.diag(weights) @ X)
    return (bread @ X.T @ np.diag(weights**2 * variances) @ X @ bread)[0, 0]""",
         "weights**2 * variances", "weights"),
        ("""def best_swap_rss(X, y, chosen):
    from itertools import combinations
    models = combinations(range(X.shape[1]), len(chosen))
    near = [list(m) for m in models if len(set(m) - set(chosen)) <= 1]
    return min(np.sum((y - y.mean() - C @ np.linalg.pinv(C) @ y) ** 2)
               for C in (X[:, m] - X[:, m].mean(0) for m in near))""", "<= 1", "== 1"),
        ("""rss = ck.best_subset("Salary ~ .", players).path["rss"].to_numpy()
d = np.argmin(200 * np.log(rss) + np.log(200) * np.arange(17))
tie = lambda k: 200 * np.log(rss[d] / rss[k]) / (k - d)
charges = np.array([max(map(tie, range(d + 1, 17))), min(map(tie, range(d)))])""",
         "200 * np.log(rss[d]", "np.log(rss[d]"),
        ("""def recipe_error(X, y, folds):
    errors = []
    for k in set(folds):
        seen = folds != k
        x = max(X.T, key=lambda x: abs(np.corrcoef(x[seen], y[seen])[0, 1]))
        errors += list(y[~seen] - np.poly1d(np.polyfit(x[seen], y[seen], 1))(x[~seen]))
    return np.mean(np.square(errors))""", "corrcoef(x[seen], y[seen])", "corrcoef(x, y)"),
    ],
    "a3": [
        ("""from scipy.optimize import brentq
def penalty_for(Z, degrees):
    G = Z.T @ Z / len(Z)
    trace = lambda penalty: np.trace(np.linalg.solve(G + penalty * np.eye(len(G)), G))
    return brentq(lambda penalty: trace(penalty) - degrees, 1e-6, 1e6)""",
         "Z.T @ Z / len(Z)", "np.eye(Z.shape[1])"),
        ("""def worst_violation(Z, y, b, penalty):
    g = (y - Z @ b) @ Z / len(y)
    return max(0, *(abs(h - np.sign(s) * penalty) if s else abs(h) - penalty
                    for h, s in zip(g, b)))""", "h - np.sign(s) * penalty", "abs(h) - penalty"),
        ("""X = players.drop(columns="Salary")
emptying_penalty = max(abs(np.cov(X[c], players.Salary, ddof=0)[0, 1]) / np.std(X[c]) for c in X)
""", "ddof=0", "ddof=1"),
        ("""from sklearn import decomposition, linear_model, pipeline, preprocessing
def pcr_predict(X, y, m, X_new):
    scale = preprocessing.StandardScaler()
    model = pipeline.make_pipeline(decomposition.PCA(m), linear_model.LinearRegression())
    return model.fit(scale.fit_transform(X), y).predict(scale.transform(X_new))""",
         "scale.transform", "scale.fit_transform"),
        ("""X = players.drop(columns="Salary")
Z = (X - X.mean()) / X.std()
scores = {"pls": Z @ Z.corrwith(players.Salary), "pcr": Z @ np.linalg.eigh(Z.cov())[1][:, -1]}
first_r2 = {k: [(Z.corrwith(t) ** 2).mean(), t.corr(players.Salary) ** 2]
            for k, t in scores.items()}""", "Z.cov()", "X.cov()"),
    ],
    "a4": [
        ("""from scipy.optimize import minimize
def ridge_logit(X, y, penalty):
    loss = lambda b: np.sum(np.logaddexp(0, X @ b) - y * (X @ b)) + penalty * b @ b / 2
    return minimize(loss, np.zeros(X.shape[1])).x""", "b @ b / 2", "b @ b"),
        ("""b = ck.logit("default ~ balance + student", cards).params.to_numpy()
index = b[0] + b[1] * cards.balance + b[2] * (cards.student == "Yes")
average_rise = np.mean(1 / (1 + np.exp(-index - 200 * b[1])) - 1 / (1 + np.exp(-index)))""",
         "average_rise =", "index = index.mean()\naverage_rise ="),
        ("""def least_cost(y, chance, miss, false_alarm):
    return min(miss * sum(y[chance < c]) + false_alarm * sum(1 - y[chance >= c])
               for c in [*chance, 2])""", "[*chance, 2]", "chance"),
        ("""def adaptive_estimate(z):
    ranks = np.argsort(np.argsort(-z**2)) + 1
    failed = ranks[z**2 <= 2 * np.log(len(z) / ranks)]
    return list(z * (ranks < min(failed, default=np.inf)))""",
         "ranks < min(failed, default=np.inf)", "~np.isin(ranks, failed)"),
        ("""def loss(world, bar):
    return sum((z - t if z * z > bar else t) ** 2 for z, t in zip(observed[world], truths[world]))
losses = {w: (loss(w, 2), loss(w, 2 * np.log(2000))) for w in ("dense", "sparse")}""",
         "z * z", "abs(z)"),
    ],
    "a5": [
        ("""def product_scores(X, e):
    terms = X[:, :, None] * X[:, None, :] * e[:, None, None]
    return np.nan_to_num(terms.sum(0) ** 2 / (terms**2).sum(0))""", "np.nan_to_num", ""),
        ("""t = sample.query("balance > 1500")
w = t["default"].map({"Yes": 1, "No": 8}).astype(float)
population = [np.average(v, weights=w) for v in (t["default"] == "Yes", t["balance"])]""",
         '"No": 8', '"No": 1'),
        ("""def events_reached(y, score, weights, budget):
    left, found = budget * weights.sum(), 0
    for _, event, people in sorted(zip(-score, y, weights)):
        called = min(left, people)
        left, found = left - called, found + event * called
    return found / (y @ weights)""", "min(left, people)", "people * (left > 0)"),
        ("""from itertools import combinations
from scipy.stats import levene
def best_split_f(e, levels):
    names = set(levels)
    sides = [np.isin(levels, c) for k in range(1, len(names)) for c in combinations(names, k)]
    return max(levene(e[s], e[~s], center="mean")[0] for s in sides)""",
         "range(1, len(names))", "[1]"),
        ("""full = "wage ~ educ + exper + tenure"
e, high = ck.ols(full, workers).resid, workers.educ > 12
w = np.where(high, *((g.sum() - 4) / (e[g] @ e[g]) for g in (high, ~high)))
gcp = tuple(ck.ols(f, workers, weights=w).ssr + 2 * d - 400
            for f, d in [("wage ~ educ + tenure", 3), (full, 4)])""", "g.sum() - 4", "g.sum()"),
    ],
    "a6": [
        ("""def big_m(x0, X, low, high):
    ends = np.array([X * low, X * high])
    return np.maximum(x0 + ends.max(0).sum(1), -x0 - ends.min(0).sum(1))""",
         "np.maximum(x0 + ends.max(0).sum(1), -x0 - ends.min(0).sum(1))",
         "abs(x0) + abs(ends).max(0).sum(1)"),
        ("""from itertools import product
def box_bounds(x0, X, y, low, high):
    right = np.array([(x0 + X @ b >= 0) == y for b in product(*zip(low, high))])
    return [right.min(0).sum(), right.max(0).sum()]""", ">= 0", "> 0"),
        ("""x, y = applicants["stated"].to_numpy(), (applicants["default"] == "Yes").to_numpy()
wrong, c = min((np.sum((x >= c) != y), c) for c in x)
best_rule = 4000 - wrong, c""", ">= c", "> c"),
        ("""def undominated(auc, brier):
    models = list(zip(auc, brier))
    return [i for i, (a, b) in enumerate(models)
            if not any(c >= a and d <= b and (c, d) != (a, b) for c, d in models)]""",
         "c >= a and d <= b", "c > a and d < b"),
        ("""fits = [ck.logit("default ~ balance" + more, cards[:2000]) for more in ("", "+student")]
u, v = (((cards["default"] == "Yes") - fit.predict(cards))[2000:] ** 2 for fit in fits)
brier_gain = [u.mean() - v.mean(), np.sqrt((u - v).var() / 2000)]""",
         "(u - v).var()", "(u.var() + v.var())"),
    ],
}  # fmt: skip
