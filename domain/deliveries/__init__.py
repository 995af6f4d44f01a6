"""What a supplier's past deliveries show, and what to expect of its next."""
