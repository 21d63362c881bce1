"""Exercises and questions that check themselves. A lesson keeps its own in its answer file."""

from coursekit.exercises._exercise import Exercise
from coursekit.exercises._question import Question
from coursekit.exercises._tutor import tutor

__all__ = ["Exercise", "Question", "tutor"]
