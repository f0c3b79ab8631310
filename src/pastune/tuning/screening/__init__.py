"""Finds the entrants for a race: many configurations, a run each, and a model of them all."""
