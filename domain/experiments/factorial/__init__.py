"""Full factorial experiments: their design, the studies that they run and their analysis."""
