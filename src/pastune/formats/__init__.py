"""Instances and schedules as files, and where instances are found."""
