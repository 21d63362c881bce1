"""Judging predicted probabilities against what happened."""
