"""Plumbing that every layer may use: checks, memory, threads and workers."""
