"""The docstrings of the ready-made models, which the API reference is made of, are complete."""

import inspect
import re

import pytest

import queuesim as qs
import queuesim_models

CLASSES = [getattr(queuesim_models, name) for name in queuesim_models.__all__]


@pytest.mark.parametrize("documented", [*CLASSES, qs.solve_chain])
def test_every_argument_is_described(documented):
    arguments = inspect.getdoc(documented).partition("Args:\n")[2].partition("\n\n")[0]
    assert set(re.findall(r"^    (\w+):", arguments, re.MULTILINE)) == set(inspect.signature(documented).parameters)
