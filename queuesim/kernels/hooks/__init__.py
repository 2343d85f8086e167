"""Compiles the hooks that a user has marked, for a kernel to call."""
