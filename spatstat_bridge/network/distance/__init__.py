"""Resistance distances, shortest paths and nearest neighbours."""
