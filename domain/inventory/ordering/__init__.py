"""What an order may be and what it costs: sizes, prices, vehicles, and sharing them out."""
