"""Making models, judging them against those in service, and promoting them."""
