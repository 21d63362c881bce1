# Makes fits.json: Rscript fits.R, in this folder. The table is made here, and stored with the values.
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
    pearson = unname(resid(fit, "pearson"))[1:8], aic = AIC(fit)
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
  c(describe(fit), list(deviance = unname(resid(fit))[1:8], null_deviance = fit$null.deviance))
}
firth <- function(response, weights) {
  d$weights <- weights
  fit <- glm(
    reformulate(c("x", "z", "g"), response), binomial, d, weights = weights,
    method = "brglmFit", type = "AS_mean", epsilon = 1e-11, maxit = 5000, slowit = 0.5
  )
  stopifnot(fit$converged)
  list(coef = named(coef(fit)), se = named(sqrt(diag(vcov(fit)))), deviance = deviance(fit))
}
plain <- lm(y ~ x + z * g, d)
variance <- exp(fitted(lm(log(resid(plain)^2) ~ x + z * g, d)))
responses <- c(event = "event", rare = "rare", split = "split")
columns <- model.matrix(plain)[, -1]
values <- list(
  table = d, ols = linear(rep(1, n)), wls = linear(d$w), fgls = linear(1 / variance),
  logit = logistic(rep(1, n)), weighted_logit = logistic(d$w),
  firth = lapply(responses, firth, rep(1, n)), weighted_firth = lapply(responses, firth, d$w),
  limit = terms_of(suppressWarnings(Anova(glm(rare ~ x + z + g, binomial, d, control = tight))), "LR Chisq"),
  bp_fitted = unname(bptest(plain, ~ fitted(plain))$statistic),
  white_squares = unname(unlist(bptest(plain, ~ columns + I(columns[, -(3:4)]^2))[c("statistic", "parameter")]))
)
writeLines(toJSON(values, digits = I(12), auto_unbox = TRUE, dataframe = "columns"), "fits.json")
