"""Instances, costs, schedules and their files."""
