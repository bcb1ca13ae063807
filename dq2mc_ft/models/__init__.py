"""Lattices, Hamiltonians, decouplings and study files."""
