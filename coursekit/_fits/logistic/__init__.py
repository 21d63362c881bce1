"""Logistic regression: the fits that users read, and the compiled one that searches share."""
