"""Study files, and tuning and finals as a whole."""
