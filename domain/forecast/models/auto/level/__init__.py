"""Stage 3: each product's level, by a weighted set of exponential smoothers."""
