"""The form for a table of the reader's own.

The controls change one state, in `choices.py`. From that, `analysis.py` writes a script of public
calls and runs it step by step. `form.py` shows what the steps gave, and the script itself.
"""
