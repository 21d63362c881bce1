# Rscript formulas.R > formulas.json
# Each formula as coursekit writes it and as R does, fitted to a table with missing values.
library(splines)
set.seed(1)
n <- 60
some_missing <- function(values, count) replace(values, sample(n, count), NA)
table <- data.frame(
  x = some_missing(round(runif(n, 1, 9), 2), 6),
  z = some_missing(round(rnorm(n), 2), 5),
  k = sample(0:4, n, TRUE),
  flag = some_missing(runif(n) < 0.5, 4),
  g = some_missing(sample(c("a", "b", "c"), n, TRUE), 5),
  firm = rep(c("p", "q", "r"), each = n / 3),
  y = some_missing(round(rnorm(n), 2), 3)
)
lag <- function(x, k = 1) {
  place <- seq_along(x) - k
  x[ifelse(place < 1, NA, place)]
}
or_else <- function(x, other) ifelse(is.na(x), other, x)

pairs <- list(
  c("I(x.fillna(0))", "or_else(x, 0)"),
  c("x.fillna(x.mean()) + x.isna()", "or_else(x, mean(x, na.rm = TRUE)) + is.na(x)"),
  c("x.fillna(z)", "or_else(x, z)"),
  c("log(x.fillna(1)):g", "log(or_else(x, 1)):g"),
  c("g.fillna('0') + z", "or_else(g, '0') + z"),
  c("C(g.isna())", "factor(is.na(g))"),
  c("np.nan_to_num(x) + np.isnan(z)", "or_else(x, 0) + is.na(z)"),
  c("x.add(z, fill_value=0)", "ifelse(is.na(x) & is.na(z), NA, or_else(x, 0) + or_else(z, 0))"),
  c("np.nansum([x, z], axis=0)", "rowSums(cbind(x, z), na.rm = TRUE)"),
  c("np.fmax(x, z)", "pmax(x, z, na.rm = TRUE)"),
  c("np.maximum(x, 4)", "pmax(x, 4)"),
  c("np.where(x > 4, 1, 0)", "ifelse(x > 4, 1, 0)"),
  c("np.where(k > 1, x, 0)", "ifelse(k > 1, x, 0)"),
  c("np.where(flag, x, z)", "ifelse(flag, x, z)"),
  c("np.where(x.isna(), 0, x)", "or_else(x, 0)"),
  c("np.where(x > 4, 'high', 'low')", "ifelse(x > 4, 'high', 'low')"),
  c("np.where(g == 'a', np.where(z > 0, x, 1), 2)", "ifelse(g == 'a', ifelse(z > 0, x, 1), 2)"),
  c("np.where(z > 0, log(z), 0)", "suppressWarnings(ifelse(z > 0, log(z), 0))"),
  c("np.select([x < 3, x < 6], [1, 5], 2)", "ifelse(x < 3, 1, ifelse(x < 6, 5, 2))"),
  c("x.where(k > 0)", "ifelse(k > 0, x, NA)"),
  c("x.mask(z > 0, 0)", "ifelse(z > 0, 0, x)"),
  c("k.replace(0, np.nan)", "ifelse(k == 0, NA, k)"),
  c("I(g.map({'a': 1, 'b': 4}).astype(float))", "c(a = 1, b = 4)[g]"),
  c("g.isin(['a', 'b'])", "I(g %in% c('a', 'b'))"),
  c("x.between(3, 6)", "I(x >= 3 & x <= 6)"),
  c("np.digitize(x, [3, 6])", "findInterval(x, c(3, 6))"),
  c("x.astype(int)", "trunc(x)"),
  c("I(g != 'a')", "I(g != 'a')"),
  c("I((x > 4) + (z > 0) + (k > 1))", "I((x > 4) + (z > 0) + (k > 1))"),
  c("I((x > 4) - (z > 0))", "I((x > 4) - (z > 0))"),
  c("I(-(x > 4) * (k + flag))", "I(-(x > 4) * (k + flag))"),
  c("np.add(x > 4, z > 0)", "I((x > 4) + (z > 0))"),
  c("exp(x > 4)", "exp(x > 4)"),
  c("I(x.isna() + z.isna())", "I(is.na(x) + is.na(z))"),
  c("I(x.between(3, 6) + g.isin(['a']))", "I((x >= 3 & x <= 6) + (g %in% 'a'))"),
  c("I((x > 4) | (z > 0))", "I((x > 4) | (z > 0))"),
  c("I((x > 4) & ~flag)", "I((x > 4) & !flag)"),
  c("I(((x > 4) & flag) + (k == 0))", "I(((x > 4) & flag) + (k == 0))"),
  c("C((x > 4) + (z > 0))", "factor((x > 4) + (z > 0))"),
  c("I(k - x.mean())", "I(k - mean(x, na.rm = TRUE))"),
  c("I(x > np.median(x))", "I(x > median(x, na.rm = TRUE))"),
  c("I(k - np.nanmax(x))", "I(k - max(x, na.rm = TRUE))"),
  c("I(k - x[flag].mean())", "I(k - mean(x[which(flag)], na.rm = TRUE))"),
  c("I(k - x.isna().mean())", "I(k - mean(is.na(x)))"),
  c("scale(x) + z", "scale(x) + z"),
  c("bs(x, df=5) + z", "bs(x, df = 5) + z"),
  c("exp10(z)", "I(10^z)"),
  c("Q('x') + center(z)", "x + scale(z, scale = FALSE)"),
  c("lag(x)", "lag(x)"),
  c("lag(y) + lag(z, k=2) + lag(k, -1)", "lag(y) + lag(z, 2) + lag(k, -1)"),
  c("lag(g)", "lag(g)"),
  c("lag(x > 4)", "lag(x > 4)"),
  c("log(lag(x)) + lag(log(x), 2)", "log(lag(x)) + lag(log(x), 2)"),
  c("bs(lag(x), df=4)", "bs(lag(x), df = 4)"),
  c("I(x.shift(1).fillna(0))", "or_else(lag(x), 0)"),
  c("x.diff()", "I(x - lag(x))"),
  c("I(x.rolling(2).mean())", "I((x + lag(x)) / 2)"),
  c("I(x.groupby(firm).shift())", "ave(x, firm, FUN = lag)"),
  c("np.cumsum(k > 1)", "cumsum(k > 1)"),
  c("flag.fillna(False)", "or_else(flag, FALSE)"),
  c("I(lag(flag).fillna(True) + (k > 1))", "I(or_else(lag(flag), TRUE) + (k > 1))"),
  c("flag.where(k > 0, False)", "ifelse(k > 0, flag, FALSE)"),
  c("flag.map({True: 3, False: 1})", "ifelse(flag, 3, 1)"),
  c("g.map({'a': 1, 'b': 2, 'c': 5})", "c(a = 1, b = 2, c = 5)[g]"),
  c("I((x > 4).add(z > 0))", "I((x > 4) + (z > 0))"),
  c("np.logical_or(x > 4, z > 0)", "I((x > 4) | (z > 0))"),
  c("np.select([k > 2, x > 4], [2, 1], 0)", "ifelse(k > 2, 2, ifelse(x > 4, 1, 0))"),
  c("k + log(x, 2)", "k + log(x, 2)"),
  c("lag(C(k))", "lag(factor(k))"),
  c("I(g.str[0])", "substr(g, 1, 1)"),
  c("I(cut(x, [0, 5, 10]) == '(0,5]')", "I(cut(x, c(0, 5, 10)) == '(0,5]')"),
  c("C(cut(x, [0, 5, 10]), Treatment('(5,10]'))", "relevel(cut(x, c(0, 5, 10)), '(5,10]')"),
  c("x.rank()", "rank(x, na.last = 'keep')"),
  c("cut(x, 3)", "cut(x, 3)"),
  c("cut(x, [0, 3, 6, np.inf]) * z", "cut(x, c(0, 3, 6, Inf)) * z"),
  c("cut(k, [0, 2, 4])", "cut(k, c(0, 2, 4))"),
  c("cut(k, [0, 2, 4], include_lowest=True)", "cut(k, c(0, 2, 4), include.lowest = TRUE)"),
  c("cut(k, [0, 2, 4], right=False)", "cut(k, c(0, 2, 4), right = FALSE)"),
  c(
    "cut(k, [0, 2, 4], right=False, include_lowest=True)",
    "cut(k, c(0, 2, 4), right = FALSE, include.lowest = TRUE)"
  ),
  c("cut(x, [-9, 0, 5, 9, 20])", "cut(x, c(-9, 0, 5, 9, 20))"),
  c("pd.cut(x, bins=2, labels=['low', 'high'])", "cut(x, 2, labels = c('low', 'high'))"),
  c("cut(x, 4, labels=False)", "cut(x, 4, labels = FALSE)"),
  c("C(cut(log(x), 3), Sum)", "C(cut(log(x), 3), sum)"),
  c(
    "cut(x, np.quantile(x, [0, 0.5, 1]), include_lowest=True)",
    "cut(x, quantile(x, c(0, 0.5, 1), na.rm = TRUE), include.lowest = TRUE)"
  )
)
fits <- lapply(pairs, function(pair) {
  fit <- lm(as.formula(paste("y ~", pair[2])), table)
  list(
    rows = as.integer(names(fitted(fit))) - 1, params = unname(coef(fit)), rss = deviance(fit),
    levels = I(if (grepl("^cut", pair[2])) as.character(unlist(fit$xlevels)) else character())
  )
})
names(fits) <- sapply(pairs, `[`, 1)
record <- list(version = R.version.string, table = as.list(table), fits = fits)
cat(jsonlite::toJSON(record, auto_unbox = TRUE, digits = NA, na = "null"), "\n", sep = "")
