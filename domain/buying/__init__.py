"""What a buyer and a manager see of a plan: draft orders, the cost of an edit, and the state of the stock."""
