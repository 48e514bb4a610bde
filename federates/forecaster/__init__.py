"""Day-ahead forecasts of price and load."""
