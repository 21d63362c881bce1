"""The form for a table of the reader's own."""
