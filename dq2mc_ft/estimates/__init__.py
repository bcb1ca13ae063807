"""Logical and symbolic costs."""
