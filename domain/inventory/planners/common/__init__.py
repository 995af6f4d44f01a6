"""What several planning methods use."""
