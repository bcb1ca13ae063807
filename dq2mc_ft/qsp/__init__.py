"""Bounded polynomials, their degrees and their phase factors."""
