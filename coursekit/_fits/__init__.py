"""Fitting one given model, and testing it. All that touches statsmodels is here.

Read `least_squares` first, and then `basis` and `covariance`, which every fit rests on.
`fit`, `linear_result` and `display` hand a solution to statsmodels. `anova`, `variance`,
`diagnostics`, `judge` and `plot` examine a fit. `logistic` is for a response of classes.
"""
