"""Making a day's rows: the forecast, the plant's output, and the outlook."""
