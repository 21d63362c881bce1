"""Regression for a response of classes.

`method` has `logit`. It calls the fitter in `newton`, whose loops are in `kernels`, or the one
in `firth`; `separation` explains a failure. `result` is what the user gets, with intervals from
`profile` and marginal effects from `effects`. `multinomial` is for more than two classes.
"""
