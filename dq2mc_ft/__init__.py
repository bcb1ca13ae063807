"""Fault-tolerant circuits and resource estimates for DQ²MC."""
