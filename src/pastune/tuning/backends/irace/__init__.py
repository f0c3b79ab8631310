"""The irace back end."""
