"""Solves, determinants and variances for a kernel plus noise: dense, or by Vecchia's approximation."""
