"""Statistics, robustness, figures and the HTML page."""
