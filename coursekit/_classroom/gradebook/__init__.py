"""What is kept of a graded class, and the sheets and pages that are made from it."""
