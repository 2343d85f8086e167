"""The docstrings of the ready-made models, which the API reference is made of, are complete and true."""

import doctest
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


@pytest.mark.parametrize("documented", [*CLASSES, qs.solve_chain])
def test_the_example_gives_what_it_shows(documented):
    example = doctest.DocTestParser().get_doctest(documented.__doc__, {}, documented.__name__, None, None)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed
