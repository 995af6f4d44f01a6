"""From parsed rows to sales, products and open orders."""
