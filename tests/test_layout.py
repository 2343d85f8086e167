"""Imports run one way, and the package list is complete."""

import ast
import configparser
import importlib

import pytest
from helpers import ROOT

LAYERS = [
    "basics",
    "inputs",
    "resources",
    "engines",
    "kernels",
    "monitors",
    "numerics",
    "results",
    "simulation",
    "modelling",
    "authoring",
    "plots",
    "experiments",
    "replication plugins",
    "files",
    "__init__",
    "cli __main__",
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}


@pytest.mark.parametrize("layer", RANK)
def test_a_layer_imports_only_from_those_before_it(layer):
    for path in [*ROOT.glob(f"queuesim/{layer}.py"), *ROOT.glob(f"queuesim/{layer}/*.py")]:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        tree.body = [node for node in tree.body if not ast.unparse(node).startswith("if TYPE_CHECKING")]
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("queuesim"):
                package, *inside = node.module.split(".")
                assert package == "queuesim", path
                for name in inside[:1] or [alias.name for alias in node.names]:
                    on_demand = name == "plots" and node not in tree.body
                    assert on_demand or RANK[name] <= RANK[layer], f"{path} imports {name}"


def test_every_package_is_installed():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    folders = [
        path.parent.relative_to(ROOT) for top in ("queuesim", "models") for path in ROOT.glob(f"{top}/**/__init__.py")
    ]
    names = {".".join(folder.parts).replace("models", "queuesim_models") for folder in folders}
    assert names == set(setup["options"]["packages"].split())


def test_the_papers_models_import_only_what_is_documented_for_authors():
    documented = {f"queuesim{part}" for part in ("", ".authoring", ".numerics", ".kernels", ".replication")}
    for path in ROOT.glob("models/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith("queuesim.") for alias in node.names), path
            elif isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "queuesim":
                assert node.module in documented, path
                assert {alias.name for alias in node.names} <= set(importlib.import_module(node.module).__all__), path
