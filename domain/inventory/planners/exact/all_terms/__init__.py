"""`exact` for products with a shelf life, a `min_stock`, price breaks, sources or a supplier's terms."""
