# Makes fits.json: Rscript fits.R, in this folder. The table is made here, and stored with the values.
# Last run with R 4.3.3, sandwich 3.1.1, car 3.1.3, brglm2 0.9.2 and logistf 1.26.1.
suppressMessages({library(sandwich); library(car); library(lmtest); library(brglm2); library(jsonlite)})
set.seed(13)
n <- 160
d <- data.frame(
  x = round(runif(n, 1, 5), 2), z = round(as.numeric(arima.sim(list(ar = 0.5), n)), 2),
  g = sample(c("a", "b", "c"), n, TRUE), firm = sprintf("f%02d", sample(36, n, TRUE)),
  w = sample(4, n, TRUE)
)
shock <- rnorm(36)[factor(d$firm)]
d$y <- round(1 + d$x + 0.5 * d$z * (d$g == "b") + shock + rnorm(n) * d$x / sqrt(d$w), 2)
d$event <- rbinom(n, 1, plogis(d$x / 2 - 2 + d$z + shock / 2 + (d$g == "c")))
d$rare <- ifelse(d$g == "c", 0, d$event)  # a level with no event
d$split <- as.integer(d$x + d$z > 3)      # complete separation

named <- as.list
tight <- glm.control(epsilon = 1e-14, maxit = 200)
terms_of <- function(table, statistic) {
  table <- table[rownames(table) != "Residuals", ]
  list(term = rownames(table), df = table$Df, statistic = table[[statistic]], pvalue = table[[ncol(table)]])
}
# confint interpolates between the points of a profile, so these are set close together.
profiled <- function(fit, level = 0.95) {
  unname(confint(profile(fit, del = 0.05, maxsteps = 200), level = level))
}
# The model of x alone against the whole: by the classical test, and by Wald's for each sandwich.
against_x <- function(fit, covariances) {
  small <- if (inherits(fit, "glm")) glm(event ~ x, binomial, d, weights = weights(fit), control = tight)
    else lm(y ~ x, d, weights = weights(fit))
  added <- setdiff(names(coef(fit)), names(coef(small)))
  rows <- diag(length(coef(fit)))[match(added, names(coef(fit))), ]
  test <- if (inherits(fit, "glm")) "Chisq" else "F"
  last <- function(table, statistic) list(statistic = table[[statistic]][2], pvalue = table[[ncol(table)]][2])
  tests <- lapply(covariances, function(V) last(linearHypothesis(fit, rows, vcov. = V, test = test), test))
  tests$classical <- last(anova(small, fit, test = test), if (test == "F") "F" else "Deviance")
  tests
}
describe <- function(fit) {
  linear <- !inherits(fit, "glm")
  covariances <- c(
    list(classical = vcov(fit)),
    sapply(c("HC0", "HC1", "HC2", "HC3"), function(type) vcovHC(fit, type), simplify = FALSE),
    list(cluster = vcovCL(fit, d$firm), HAC = NeweyWest(fit, 3, prewhite = FALSE, adjust = FALSE))
  )
  tests <- lapply(covariances, function(V) {
    if (linear) terms_of(Anova(fit, vcov. = V), "F")
    else terms_of(Anova(fit, vcov. = V, test.statistic = "Wald"), "Chisq")
  })
  tests$classical <- terms_of(Anova(fit), if (linear) "F value" else "LR Chisq")
  list(
    coef = named(coef(fit)), se = lapply(covariances, function(V) named(sqrt(diag(V)))), anova = tests,
    leverage = unname(hatvalues(fit))[1:8], cooks = unname(cooks.distance(fit))[1:8],
    pearson = unname(resid(fit, "pearson"))[1:8], aic = AIC(fit),
    against_x = against_x(fit, covariances)
  )
}
linear <- function(weights) {
  d$weights <- weights
  fit <- lm(y ~ x + z * g, d, weights = weights)
  new <- d[1:5, ]
  c(describe(fit), list(
    student = unname(rstudent(fit))[1:8], dffits = unname(dffits(fit))[1:8],
    dfbetas_x = unname(dfbetas(fit)[1:8, "x"]), cov_ratio = unname(covratio(fit))[1:8],
    least_bonferroni = unname(outlierTest(fit, cutoff = Inf)$bonf.p[1]),
    sequential = head(anova(fit)[["Sum Sq"]], -1), ncv = ncvTest(fit)$ChiSquare,
    interval = unname(predict(fit, new, interval = "prediction", weights = new$weights)[, 2:3])
  ))
}
logistic <- function(weights) {
  d$weights <- weights
  fit <- glm(event ~ x + z * g, binomial, d, weights = weights, control = tight)
  fit <- update(fit, start = coef(fit))  # so that the working weights are those of the estimate
  c(describe(fit), list(
    deviance = unname(resid(fit))[1:8], null_deviance = fit$null.deviance, profile = profiled(fit),
    standard = unname(rstandard(fit, type = "pearson"))[1:8]
  ))
}
firth <- function(response, weights) {
  d$weights <- weights
  fit <- glm(
    reformulate(c("x", "z", "g"), response), binomial, d, weights = weights,
    method = "brglmFit", type = "AS_mean", epsilon = 1e-11, maxit = 5000, slowit = 0.5
  )
  stopifnot(fit$converged)
  # logistf takes its weights as counts, but is given the rows themselves to be sure.
  rows <- d[rep(seq_len(n), weights), ]
  exact <- logistf::logistf.control(maxit = 5000, lconv = 1e-10, gconv = 1e-10, xconv = 1e-10)
  other <- logistf::logistf(
    reformulate(c("x", "z", "g"), response), rows, control = exact,
    plcontrol = logistf::logistpl.control(maxit = 5000, lconv = 1e-10, xconv = 1e-10)
  )
  list(
    coef = named(coef(fit)), se = named(sqrt(diag(vcov(fit)))), deviance = deviance(fit),
    leverage = unname(hatvalues(fit))[1:8],
    # Under complete separation, logistf's search for some limits never leaves the estimate.
    profile = if (response != "split") unname(confint(other))
  )
}
probit <- glm(event ~ x + z + g, binomial("probit"), d, control = tight)
probit <- update(probit, start = coef(probit))
# A region is made of whole firms, so it is nested in them.
d$region <- ifelse(d$firm < "f19", "north", "south")
small <- d[d$firm %in% names(which(tapply(d$event, d$firm, var) > 0)), ]  # firms with both classes
nested <- suppressMessages(list(
  ols = terms_of(Anova(lm(y ~ region + firm + x, d)), "F value"),
  logit = terms_of(Anova(glm(event ~ region + firm + x, binomial, small, epsilon = 1e-10)), "LR Chisq"),
  empty_cell = terms_of(Anova(lm(y ~ g * region + x, d[d$g != "a" | d$region != "south", ])), "F value")
))
d$region <- NULL
plain <- lm(y ~ x + z * g, d)
variance <- exp(fitted(lm(log(resid(plain)^2) ~ x + z * g, d)))
responses <- c(event = "event", rare = "rare", split = "split")
columns <- model.matrix(plain)[, -1]
values <- list(
  table = d, ols = linear(rep(1, n)), wls = linear(d$w), fgls = linear(1 / variance),
  logit = logistic(rep(1, n)), weighted_logit = logistic(d$w),
  firth = lapply(responses, firth, rep(1, n)), weighted_firth = lapply(responses, firth, d$w),
  limit = terms_of(suppressWarnings(Anova(glm(rare ~ x + z + g, binomial, d, control = tight))), "LR Chisq"),
  probit = list(
    deviance = unname(resid(probit))[1:8], leverage = unname(hatvalues(probit))[1:8],
    profile = profiled(probit, 0.9)
  ),
  nested = nested,
  bp_fitted = unname(bptest(plain, ~ fitted(plain))$statistic),
  white_squares = unname(unlist(bptest(plain, ~ columns + I(columns[, -(3:4)]^2))[c("statistic", "parameter")]))
)
writeLines(toJSON(values, digits = I(12), auto_unbox = TRUE, dataframe = "columns"), "fits.json")
