"""Queues with waiting, and with threshold control of the service (Zhernovyi, chapters 2 and 3)."""
