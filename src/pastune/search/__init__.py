"""The EA: its state, its loop, and the primitives that operators are made of."""
