"""Standing policies: a few numbers for each product that say when to order and how much."""
