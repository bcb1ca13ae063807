"""Exact classical answers."""
