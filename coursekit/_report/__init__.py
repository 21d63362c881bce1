"""Several models in one table, for the screen, a plot or a paper."""
