"""Choosing among the schedules of a population."""
