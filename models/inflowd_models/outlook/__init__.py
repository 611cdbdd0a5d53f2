"""The twelve-month outlook: monthly means, the models of them, and their use."""
