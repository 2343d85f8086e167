"""Rebuilding a paper's tables and figures, with a verdict on each number."""
