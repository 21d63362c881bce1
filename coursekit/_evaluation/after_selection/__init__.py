"""Choosing on one half of the rows, and inferring on the other."""
