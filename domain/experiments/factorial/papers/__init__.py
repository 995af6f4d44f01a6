"""The designs and data of the source papers."""
