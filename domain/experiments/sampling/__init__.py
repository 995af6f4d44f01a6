"""What simulations and experiments share: demand paths, trials of orders on them, and chunks of work."""
