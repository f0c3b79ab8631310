"""A run as a value: its problem, its cell, its outcome and its score. It computes none."""
