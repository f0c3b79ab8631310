"""Moves of several patients at once, between two rooms."""
