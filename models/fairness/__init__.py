"""One combined queue against separate queues, by discrimination frequency (Neumann and Baumann)."""
