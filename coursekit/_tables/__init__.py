"""From a file, or a bundled table's name, to a DataFrame."""
