"""Foster and Stine's stepwise search over all pairwise products."""
