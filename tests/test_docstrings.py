"""Every public name is documented, with each parameter, and the examples in the docstrings work."""

import doctest
import inspect
import re

import pytest
from public_api import PublicName, public_names

import pastune
from pastune import plugin


def with_members(module):
    for public in public_names(module):
        yield public
        for member in public.members:
            yield member._replace(name=f"{public.name}.{member.name}")


PUBLIC = [*with_members(pastune), *with_members(plugin)]
WITH_EXAMPLES = [public for public in PUBLIC if ">>>" in public.docstring]


def faults(public):
    if not public.docstring:
        return ["no docstring"]
    section = re.search(r"(?ms)^Args:\n(.*?)(?=^\S|\Z)", public.docstring)
    listed = re.findall(r"(?m)^    (\*{0,2}\w+)(?: \(\w+\))?: \S", section[1]) if section else []
    parameters = set(public.signature.parameters) if public.signature else set()
    missing = parameters - {name.lstrip("*") for name in listed}
    extra = {name for name in listed if not name.startswith("*")} - parameters
    return [f"{n} is undocumented" for n in missing] + [f"{n} is no parameter" for n in extra]


def test_every_public_name_documents_each_parameter():
    assert len(PUBLIC) > len(pastune.__all__) + len(plugin.__all__)
    assert {public.name: faults(public) for public in PUBLIC if faults(public)} == {}


def test_an_undocumented_parameter_is_found():
    signature = inspect.signature(lambda seed, runs: None)
    docstring = "Runs.\n\nArgs:\n    seed: The seed.\n\nReturns:\n    runs: Not an argument."
    assert faults(PublicName("f", "function", docstring, signature)) == ["runs is undocumented"]


def test_the_main_functions_have_an_example():
    main = {"run", "tune", "final", "solve", "check", "bound", "pick", "operator"}
    assert main <= {public.name for public in WITH_EXAMPLES}


@pytest.mark.slow
@pytest.mark.parametrize("public", WITH_EXAMPLES, ids=lambda public: public.name)
def test_example(public):
    example = doctest.DocTestParser().get_doctest(public.docstring, {}, public.name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
