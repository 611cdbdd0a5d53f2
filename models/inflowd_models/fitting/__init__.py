"""Making a bundle from a record, and the search for the networks' sizes."""
