"""Observations, covariates and smooths: what a model is fitted to, as matrices."""
