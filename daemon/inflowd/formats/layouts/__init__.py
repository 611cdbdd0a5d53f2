"""Tables of no fixed format, understood by general rules."""
