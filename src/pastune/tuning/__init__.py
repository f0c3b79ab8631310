"""Scenarios, the irace and Optuna back ends, and validation."""
