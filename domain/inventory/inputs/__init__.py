"""From a request to a problem and its demand, with the checks on the way."""
