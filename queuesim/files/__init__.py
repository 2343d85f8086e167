"""Readers for what users bring: request logs, model files and Kendall strings."""
