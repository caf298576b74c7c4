"""Finds out which commands, flags, names and arguments the engine in this process offers."""

import inspect
from unittest import mock

import click

import parcelrisk


def commands(main):
    """By their words. The group is caught as the console script starts it, since its module is private."""
    with mock.patch.object(click.Command, "main", autospec=True) as started:
        main()
    return dict(_commands(started.call_args.args[0], "parcelrisk", None))


def names():
    """By name: its arguments if it is a function, and else None."""
    values = {name: getattr(parcelrisk, name) for name in parcelrisk.__all__ if hasattr(parcelrisk, name)}
    return {name: _arguments(value) if inspect.isfunction(value) else None for name, value in values.items()}


def _commands(command, words, parent):
    context = click.Context(command, parent, **command.context_settings)
    parameters, position = {}, 0
    for parameter in command.get_params(context):
        # An argument's name is the code's own. Users know only its place.
        if isinstance(parameter, click.Argument):
            position += 1
            parameters[f"argument {position}"] = _parameter(parameter)
        else:
            parameters |= {flag: _parameter(parameter) for flag in parameter.opts}
            parameters |= {
                flag: _parameter(parameter) | {"negates": True} for flag in parameter.secondary_opts
            }
    yield words, parameters
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            if not name.startswith("_"):
                yield from _commands(command.get_command(context, name), f"{words} {name}", context)


def _parameter(parameter):
    told = parameter.to_info_dict()
    kinds = {click.types.IntParamType: "integer", click.types.FloatParamType: "number"}
    return {
        "kind": next((name for kind, name in kinds.items() if isinstance(parameter.type, kind)), "text"),
        "choices": told["type"].get("choices"),
        "min": told["type"].get("min"),
        "max": told["type"].get("max"),
        "default": None if told["default"] is None else str(told["default"]),
        "is_flag": told.get("is_flag", False),
        **{key: told[key] for key in ("nargs", "multiple", "required")},
    }


def _arguments(function):
    """Without annotations, which may name private classes."""
    signature = inspect.signature(function)
    return [own.replace(annotation=own.empty) for own in signature.parameters.values()]
