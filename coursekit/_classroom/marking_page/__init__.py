"""Marking written answers in JupyterLab."""
