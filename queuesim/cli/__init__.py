"""The `queuesim` command."""
