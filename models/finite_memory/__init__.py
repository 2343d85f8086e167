"""Customers who hold memory while present (Tikhonenko, Gola and Ziółkowski; Tikhonenko and Klimovich)."""

from queuesim_models.finite_memory.formulas import exponential_loss, fifo_uses_less_memory

__all__ = ["exponential_loss", "fifo_uses_less_memory"]
