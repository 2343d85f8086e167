"""Monitors turn blocks of customer records into totals, in the same way for both engines."""
