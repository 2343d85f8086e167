"""The systems of five papers, and networks of queues, as queuesim models with exact companions."""

from typing import TYPE_CHECKING

from queuesim.authoring import missing_name as _missing_name
from queuesim_models.channels.models import (
    AllChannelRouter,
    ChannelRouter,
    FreeChannelRouter,
    OrderedChannelRouter,
)
from queuesim_models.dual_server.models import GlobalFCFSDualServer, IndividualQueuesDualServer
from queuesim_models.fairness.models import CombinedQueue, SeparateQueues
from queuesim_models.finite_memory.models import (
    BufferLimitedLossSystem,
    BufferLimitedServer,
    ProcessorSharingServer,
)
from queuesim_models.networks.flow import Flow
from queuesim_models.networks.network import Network
from queuesim_models.networks.node import Node
from queuesim_models.networks.routes import InTurn, ShortestOf
from queuesim_models.waiting.multi_server import MultiServerQueue
from queuesim_models.waiting.threshold import ThresholdQueue

__all__ = [
    "AllChannelRouter",
    "BufferLimitedLossSystem",
    "BufferLimitedServer",
    "ChannelRouter",
    "CombinedQueue",
    "Flow",
    "FreeChannelRouter",
    "GlobalFCFSDualServer",
    "InTurn",
    "IndividualQueuesDualServer",
    "MultiServerQueue",
    "Network",
    "Node",
    "OrderedChannelRouter",
    "ProcessorSharingServer",
    "SeparateQueues",
    "ShortestOf",
    "ThresholdQueue",
]

# The command line reads the models above and these studies through the entry point `queuesim.plugins`.
STUDIES = {
    "finite-memory": "queuesim_models.finite_memory.study:finite_memory",
    "memory-loss": "queuesim_models.finite_memory.loss_study:memory_loss",
    "insensitivity": "queuesim_models.channels.study:insensitivity",
    "fairness": "queuesim_models.fairness.study:fairness",
    "global-fcfs": "queuesim_models.dual_server.study:global_fcfs",
    "networks": "queuesim_models.networks.study:networks",
}

if not TYPE_CHECKING:  # With it, they would accept any name.

    def __getattr__(name: str) -> object:
        raise _missing_name(__name__, name, lambda: __all__)
