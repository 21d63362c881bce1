"""Exercises that check themselves. A notebook defines its own; the package holds none."""

from coursekit.exercises._exercise import Exercise

__all__ = ["Exercise"]
