"""Ordinary, weighted and feasible least squares, and their diagnostics."""
