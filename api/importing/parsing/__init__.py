"""From rows of text to headers, codes, numbers and dates."""
