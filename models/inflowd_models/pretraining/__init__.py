"""Making the weights of `pretrained` from many rivers' records, in NumPy alone."""
