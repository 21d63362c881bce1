"""Chen and Lee's best-subset maximum score."""
