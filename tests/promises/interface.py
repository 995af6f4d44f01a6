"""What programs can depend on, as plain data."""

from typing import Literal, get_args, get_origin

import typer.main

from api.app import create_app
from models.settings import Settings
from restock.cli import app

PROSE = ("description", "summary", "title", "examples", "example")


def openapi():
    return _without_prose(create_app(Settings()).openapi())


def _without_prose(node, names_fields=False):
    if isinstance(node, list):
        return [_without_prose(each) for each in node]
    if not isinstance(node, dict):
        return node
    kept = {name: value for name, value in node.items() if names_fields or name not in PROSE}
    return {
        name: _without_prose(value, not names_fields and name == "properties") for name, value in kept.items()
    }


def _choices(annotation):
    return sorted(get_args(annotation)) if get_origin(annotation) is Literal else []


def commands(command=None, name="restock"):
    """Each command's help and parameters, by its full name."""
    command = command or typer.main.get_command(app)
    parameters = {
        flag: {
            "required": each.required,
            "default": None if each.default is None else str(each.default),
            "choices": _choices(each.type_descriptor.annotation),
            "help": getattr(each, "help", None),
        }
        for each in command.params
        for flag in each.opts
    }
    found = {name: {"help": command.help, "parameters": parameters}}
    for word, each in getattr(command, "commands", {}).items():
        found |= commands(each, f"{name} {word}")
    return found


def settings():
    return sorted(f"RESTOCK_{name.upper()}" for name in Settings.model_fields)
