"""Correlation families and covariance models."""
