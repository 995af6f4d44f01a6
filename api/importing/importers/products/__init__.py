"""Files of product terms and stock."""
