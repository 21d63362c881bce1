"""A graded class: facts that are only ever added to, and views that are worked out from them.

Read facts.py first, then store.py, which keeps them, and book.py, which sorts them. The views are
students.py (whose uploads are whose, and in which order), marks.py and scores.py. publish.py writes
them out as sheets and pages.
"""
