"""What a result says of some orders: totals, risks, reasons, breaches and warnings."""
