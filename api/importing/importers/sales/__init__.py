"""Files of sales, long or wide."""
