"""Networks of queues: open, closed and mixed."""
