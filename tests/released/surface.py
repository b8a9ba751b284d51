"""Which lines of a release's `surface.txt` no longer hold."""

import inspect
import re
from importlib import import_module

from django.core.management import get_commands, load_command_class
from django.urls import URLResolver, get_resolver

from config.celery import app


def find_gone(lines):
    app.loader.import_default_modules()
    routes = set(list_routes(get_resolver()))
    holds = {
        "route": lambda path="": path in routes,
        "task": app.tasks.__contains__,
        "flag": has_flag,
        "name": has_name,
    }
    return [line for line in lines if not holds[line.split()[0]](*line.split()[1:])]


def list_routes(resolver):
    for entry in resolver.url_patterns:
        own = re.sub(r"<[\w:]+>", "<>", str(entry.pattern))
        yield from (own + rest for rest in (list_routes(entry) if isinstance(entry, URLResolver) else [""]))


def has_flag(command, flag):
    if command not in get_commands():
        return False
    parser = load_command_class(get_commands()[command], command).create_parser("deadband", command)
    return any(flag in action.option_strings for action in parser._actions)


def has_name(module, name, *parameters):
    try:
        thing = getattr(import_module(module), name)
    except (ImportError, AttributeError):
        return False
    return not parameters or takes(thing, parameters)


def takes(function, released):
    """It has every released parameter, those given by position are in their places, and any new one is optional."""
    present = inspect.signature(function).parameters.values()
    by_position = [one.name for one in present if one.kind is one.POSITIONAL_OR_KEYWORD][: len(released)]
    needed = {one.name for one in present if one.default is one.empty and one.kind != one.VAR_KEYWORD}
    kept = [name for name in by_position if name in released]
    in_place = kept == by_position[: len(kept)] == list(released[: len(kept)])
    return in_place and needed <= set(released) <= {one.name for one in present}
