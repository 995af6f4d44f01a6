"""Statistics that describe a series, each with a reading in plain words."""
