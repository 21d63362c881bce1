# Makes wage_table.json: Rscript wage_table.R, in this folder. Last run with R 4.3.3 and sandwich 3.1.1.
suppressMessages({library(sandwich); library(jsonlite)})
d <- read.csv("../../data/wage1.csv")
d$region <- with(d, ifelse(northcen == 1, "north", ifelse(south == 1, "south", ifelse(west == 1, "west", "east"))))
d$sex <- ifelse(d$female == 1, "female", "male")
short <- lm(lwage ~ educ, d)
long <- lm(lwage ~ educ + exper + expersq + region + sex * tenure, d)
married <- glm(married ~ educ + exper + sex, binomial, d, control = glm.control(epsilon = 1e-14))
column <- function(fit, covariance, measures) {
  list(params = as.list(coef(fit)), bse = as.list(sqrt(diag(covariance))), statistics = c(Rows = nobs(fit), measures))
}
linear <- function(fit) with(summary(fit), list("R²" = r.squared, "Adjusted R²" = adj.r.squared, "Residual SD" = sigma))
write_json(list(
  short = column(short, vcov(short), linear(short)),
  robust = column(long, vcovHC(long, "HC1"), linear(long)),
  clustered = column(long, vcovCL(long, ~exper, type = "HC1"), linear(long)),
  logit = column(married, vcov(married), list(
    "Log-likelihood" = c(logLik(married)), AIC = AIC(married), "Pseudo R²" = 1 - married$deviance / married$null.deviance
  ))
), "wage_table.json", auto_unbox = TRUE, digits = 12)
