"""Fits of the whole network: the search, the result and its summary."""
