"""What the methods share is spelt alike in all of them."""

import inspect

import pytest

import catchability as cb

METHODS = (cb.calibration, cb.capture, cb.longline, cb.availability)
#: In the order in which they end a signature, with their defaults.
SHARED = {
    "level": 0.95,
    "columns": None,
    "drop_missing": False,
    "replicates": ...,
    "seed": None,
    "threads": None,
    "executor": None,
    "checkpoint": None,
    "progress": None,
}


def public_functions(module):
    for name in module.__all__:
        thing = getattr(module, name)
        members = vars(thing) if inspect.isclass(thing) else {name: thing}
        for member, function in members.items():
            if inspect.isfunction(function) and not member.startswith("_"):
                yield function


FUNCTIONS = [function for module in (cb, *METHODS) for function in public_functions(module)]


@pytest.mark.parametrize("module", [cb, cb.examples, *METHODS], ids=lambda module: module.__name__)
def test_nothing_is_public_by_accident(module):
    assert {name for name in vars(module) if not name.startswith("_")} <= set(module.__all__)


def test_shared_arguments_come_last_in_one_order():
    for function in FUNCTIONS:
        parameters = inspect.signature(function).parameters.values()
        assert all(x.kind is not x.VAR_KEYWORD for x in parameters), function
        keywords = {x.name: x.default for x in parameters if x.kind is x.KEYWORD_ONLY}
        shared = [name for name in SHARED if name in keywords]
        assert list(keywords)[len(keywords) - len(shared) :] == shared, function
        assert all(SHARED[name] in (keywords[name], ...) for name in shared), function


def test_whatever_refits_replicates_can_be_shared_out():
    for function in FUNCTIONS:
        names = inspect.signature(function).parameters.keys()
        if "replicates" in names and function.__name__ != "simulate":
            assert names >= {"seed", "threads", "executor"}, function
