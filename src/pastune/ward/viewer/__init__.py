"""The page on which to look through schedules."""
