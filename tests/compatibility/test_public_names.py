"""What programs rely on. A line may be added to public-names.txt, but none may be changed or removed."""

import inspect
from pathlib import Path

import typer.main

import epiweave as ew
from epiweave.app.application import create_app
from epiweave.cli.main import app

PINNED = Path(__file__).with_name("public-names.txt")


def arguments(name, function):
    parameters = [part for part in inspect.signature(function).parameters.values() if part.name != "self"]
    for position, part in enumerate(parameters):
        place = f" at {position}" if part.kind in (part.POSITIONAL_ONLY, part.POSITIONAL_OR_KEYWORD) else ""
        needed = part.default is part.empty and part.kind != part.VAR_KEYWORD
        yield f"{name}({'**' * (part.kind == part.VAR_KEYWORD)}{part.name}{place}{', needed' * needed})"


def python_names():
    for name in ew.__all__:
        found = getattr(ew, name)
        yield name
        if inspect.isfunction(found):
            yield from arguments(name, found)
        elif inspect.isclass(found) and not issubclass(found, BaseException):
            for member in (member for member in dir(found) if not member.startswith("_")):
                yield f"{name}.{member}"
                if inspect.isfunction(getattr(found, member)):
                    yield from arguments(f"{name}.{member}", getattr(found, member))


def command_names():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"epiweave {name} {flag}" for option in command.params for flag in option.opts)


def route_names():
    for path, methods in create_app().openapi()["paths"].items():
        yield from (f"{method.upper()} {path}" for method in methods)


def public_names():
    return sorted({*python_names(), *command_names(), *route_names()})


def test_the_public_names_are_those_pinned():
    assert public_names() == PINNED.read_text(encoding="utf-8").splitlines()
