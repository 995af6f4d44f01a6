"""Files of open orders."""
