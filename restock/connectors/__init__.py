"""Programs that join an ERP to Restock through its HTTP API. Each is an optional extra."""
