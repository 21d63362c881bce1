"""What an assignment's cells use: numbers of a student's own, and checks that give hints."""

from coursekit.assignments._checks import expect, expect_like, student_rng
from coursekit.assignments._colab import check_in_colab

__all__ = ["check_in_colab", "expect", "expect_like", "student_rng"]
