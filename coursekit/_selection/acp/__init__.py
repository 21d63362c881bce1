"""Baek, Karaman and Ahn's adaptive Cp."""
