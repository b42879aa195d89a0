"""Gaussian fields and log Gaussian Cox processes."""
