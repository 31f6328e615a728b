"""Writes api.md from the public names and their docstrings: python docs/make_api.py."""

import inspect
from functools import cached_property
from pathlib import Path

import catchability as cb

INTRODUCTION = """# API reference

Every public Python name, with its arguments and first line. `help(name)` gives the rest. Anything
not listed here is private, as are the constructors of results. This page is written by
`python docs/make_api.py`.
"""
MODULES = (cb, cb.examples, cb.calibration, cb.capture, cb.longline, cb.availability)


def first_line(thing):
    return (inspect.getdoc(thing) or "").partition("\n\n")[0].replace("\n", " ").replace("``", "`")


def call(name, function):
    signature = inspect.signature(function)
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name != "self"
    ]
    return f"{name}{signature.replace(parameters=parameters, return_annotation=signature.empty)}"


def members(kind):
    """What a class offers, less what a method's fit inherits from Result."""
    inherited = dir(cb.Result) if kind is not cb.Result and issubclass(kind, cb.Result) else ()
    for name in sorted({*dir(kind), *getattr(kind, "__dataclass_fields__", ())}):
        if name.startswith("_") or (name in inherited and name not in vars(kind)):
            continue
        member = getattr(kind, name, None)
        if isinstance(member, property | cached_property):
            yield f"  - `.{name}`: {first_line(member)}"
        elif getattr(member, "__module__", "").startswith("catchability") and callable(member):
            yield f"  - `.{call(name, member)}`: {first_line(member)}"
        elif name in getattr(kind, "__dataclass_fields__", ()):
            yield f"  - `.{name}`"


def page():
    lines = [INTRODUCTION]
    for module in MODULES:
        lines.append(f"## {module.__name__}\n")
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing):
                lines.append(f"- `{call(name, thing)}`: {first_line(thing)}")
            elif inspect.isclass(thing):
                made = call("", thing) if thing is cb.availability.Gear else ""
                title = f"**{name}**" + (f"`{made}`" if made else "")
                lines.extend([f"- {title}: {first_line(thing)}", *members(thing)])
        lines.append("")
    return "\n".join(line.removesuffix(": ") for line in lines)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
