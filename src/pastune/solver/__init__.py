"""How good a schedule or a population can be: the start solver, shipped starts and bounds."""
