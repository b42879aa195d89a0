"""Summary functions of point patterns, their envelopes, and the heat kernel estimate."""
