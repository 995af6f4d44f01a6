"""Jobs: submission, claiming, running and recovery."""
