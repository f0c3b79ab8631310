"""The model alone: instances, costs, schedules, limits and the generator."""
