"""Training of the networks. Importing anything in here loads TensorFlow; the daemon never does."""
