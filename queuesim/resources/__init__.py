"""SimPy resources. Each works in any `simpy.Environment`, with or without a `Model`."""
