"""Studies: tune, then run the finals."""
