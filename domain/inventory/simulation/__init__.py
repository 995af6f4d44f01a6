"""The only code that moves stock."""
