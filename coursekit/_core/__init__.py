"""What every other part shares: messages, display, style, compiling, progress, folds, files."""
