"""From a study and a folder to an `Experiment`; and tuning and finals as a whole."""
