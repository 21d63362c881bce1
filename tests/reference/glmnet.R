# Writes glmnet.json. From the project's folder: Rscript tests/reference/glmnet.R
suppressMessages(library(glmnet))
credit <- read.csv("data/credit.csv", stringsAsFactors = TRUE)
folds <- (seq_len(nrow(credit)) - 1) %% 7 + 1
terms <- "log(Income) + Limit + Rating + Cards * Age + Ethnicity"

one_case <- function(family, alpha, keep, weighted) {
  formula <- paste(if (family == "gaussian") "Balance ~ Student +" else "Student ~ Balance +", terms)
  X <- model.matrix(as.formula(formula), credit)[, -1]
  y <- if (family == "gaussian") credit$Balance else credit$Student
  penalties <- c(0.1, 0.03, 0.01, 0.001) * if (family == "gaussian") 1000 else 1
  shared <- list(
    x = X, y = y, family = family, alpha = alpha, thresh = 1e-24, maxit = 1e8,
    weights = if (weighted) credit$Education^2,
    penalty.factor = 1 - keep * grepl("^Ethnicity|^Age$", colnames(X))
  )
  fit <- do.call(cv.glmnet, c(shared, list(lambda = penalties, foldid = folds)))
  default <- do.call(glmnet, c(shared, nlambda = 5))
  list(
    formula = formula, family = family, alpha = alpha, keep = keep, weighted = weighted,
    penalties = penalties, first_default_penalty = default$lambda[1], error = fit$cvm, se = fit$cvsd,
    names = rownames(coef(fit)), coefficients = unname(t(as.matrix(coef(fit$glmnet.fit))))
  )
}

cases <- expand.grid(
  family = c("gaussian", "binomial"), alpha = c(1, 0.4, 0), keep = c(FALSE, TRUE),
  weighted = c(FALSE, TRUE), stringsAsFactors = FALSE
)
as_json <- function(case) jsonlite::toJSON(case, auto_unbox = TRUE, digits = I(10))
lines <- sapply(seq_len(nrow(cases)), function(i) as_json(do.call(one_case, cases[i, ])))
writeLines(
  sprintf('{"glmnet": "%s", "cases": [\n%s\n]}', packageVersion("glmnet"), paste(lines, collapse = ",\n")),
  "tests/reference/glmnet.json"
)
