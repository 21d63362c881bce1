"""The bootstrap of one fit."""
