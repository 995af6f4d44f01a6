"""The numerical parts that several model families share."""
