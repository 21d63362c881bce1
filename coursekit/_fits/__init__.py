"""Fitting one given model, and testing it. All that touches statsmodels is here."""
