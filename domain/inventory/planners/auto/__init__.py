"""`auto`: a stochastic dynamic programme for each product, joined by one allocator."""
