"""What an assignment's cells use: numbers of a student's own, and checks that give hints."""

from coursekit.assignments._checks import expect, expect_like, student_rng

__all__ = ["expect", "expect_like", "student_rng"]
