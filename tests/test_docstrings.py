"""Every public function is documented in full."""

import inspect
import re

import pytest

import neo_oscinfer as oi
from neo_oscinfer.simulate.model import Model

FUNCTIONS = {
    name: member
    for module in (oi, oi.simulate, oi.plotting)
    for name in module.__all__
    if inspect.isfunction(member := getattr(module, name))
} | {"generate": Model.generate}


def sections_of(function):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function) or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def documented_types(section):
    """By name; the type is empty where the entry gives none."""
    entries = [line.partition(" : ") for line in re.findall(r"^\S.*", section, re.MULTILINE)]
    return {name.lstrip("*"): kind for names, _, kind in entries for name in names.split(", ")}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_gives_parameters_result_and_example(name):
    sections, signature = sections_of(FUNCTIONS[name]), inspect.signature(FUNCTIONS[name])
    arguments = [own for own in signature.parameters.values() if own.name != "self"]
    types = documented_types(sections.get("Parameters", ""))
    assert set(types) == {own.name for own in arguments}
    named = [own.name for own in arguments if own.kind not in (own.VAR_KEYWORD, own.VAR_POSITIONAL)]
    assert not [argument for argument in named if not types[argument]], "These have no type."
    if signature.return_annotation not in (None, "None"):
        assert sections.get("Returns", "").strip()
    assert f"{name}(" in sections.get("Examples", "")
