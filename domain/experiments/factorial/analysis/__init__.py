"""The statistics of a balanced factorial design whose replications are blocks."""
