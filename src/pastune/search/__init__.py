"""The compiled core: population state, the EA loop, the start solver, the entropy bound."""
