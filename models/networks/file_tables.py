"""What the tables without a `type` are in the model file of a network. `*` stands for any one name."""

from queuesim_models.networks.flow import Flow
from queuesim_models.networks.node import Node

FILE_TABLES = {
    "nodes.*": Node,
    "classes.*": Flow,
    **dict.fromkeys(["nodes", "classes", "nodes.*.priority", "nodes.*.initial"], "names"),
    **dict.fromkeys(
        ["entry", "routes", "routes.*", "classes.*.entry", "classes.*.routes", "classes.*.routes.*"], "names"
    ),
    **dict.fromkeys(["nodes.*.service", "nodes.*.size", "nodes.*.patience"], "laws"),
}
