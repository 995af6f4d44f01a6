"""Planning by rules that react to stock: the textbook ones, and `auto`."""
