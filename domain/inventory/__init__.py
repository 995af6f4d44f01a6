"""Terms, the ledger and the planning methods."""
