"""Stage 1: set aside what is not demand."""
