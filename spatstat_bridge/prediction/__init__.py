"""Kriging, conditional simulation, validation and variograms."""
