"""What one cell says: dates, numbers, units and header words."""
