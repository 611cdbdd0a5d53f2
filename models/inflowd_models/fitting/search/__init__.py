"""The search for the networks' sizes: the grids, the trials, and the choice among them."""
