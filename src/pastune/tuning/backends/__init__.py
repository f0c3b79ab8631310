"""The tuning back ends."""
