"""The twelve-month outlook: monthly means, the models of them, their fitting and their use."""
