"""Fit a log Gaussian Cox process to a point pattern, as counts in small cells."""
