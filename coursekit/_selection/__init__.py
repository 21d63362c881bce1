"""The selection methods, a folder each, and the shape that their results share."""
