"""The price of one more kWh in each interval, as the slope of the bill that the evaluator makes."""
