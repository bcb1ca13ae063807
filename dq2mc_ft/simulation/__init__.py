"""Engines that run a protocol on a small instance."""
