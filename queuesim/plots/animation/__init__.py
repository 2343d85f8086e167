"""Customers moving through the stations."""
