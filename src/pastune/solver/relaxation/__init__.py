"""The scheduling problem as a linear program, whose prices bound the cost of any schedule."""
