"""`hominv` and `sominv`: the ordering patterns of Valencia Cárdenas (2016)."""
