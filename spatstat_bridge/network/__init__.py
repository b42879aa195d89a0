"""Networks, points and fields, and the distances between points."""
