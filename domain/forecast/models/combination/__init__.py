"""Models made of others: an ensemble, or the best for each product."""
