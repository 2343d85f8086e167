"""Compiled kernels that serve many models, and the tools to write one. Importing this imports numba."""

from queuesim.kernels.pool import PoolKernel, Thresholds, pool_kernel
from queuesim.kernels.sharing import SharingKernel
from queuesim.kernels.tools import compiled, fates

__all__ = [
    "PoolKernel",
    "SharingKernel",
    "Thresholds",
    "compiled",
    "fates",
    "pool_kernel",
]
