"""Engelmann's comprehensive stepwise selection for logistic regression."""
