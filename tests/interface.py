"""Describe the public interface as plain data. `python tests/interface.py` prints it, to record a release."""

import argparse
import dataclasses
import inspect
import json
import subprocess
from unittest import mock

import spatstat_bridge as sb
from spatstat_bridge import cli

# They come from their functions, and their constructors are not public.
RESULTS = {
    "CoxFit",
    "CoxProcess",
    "CoxValidation",
    "Density",
    "Envelope",
    "SummaryFunction",
    "CrossValidation",
    "Fit",
    "LocalFit",
    "NetworkReport",
    "Prediction",
    "Variogram",
}
OPERATORS = ("__call__", "__len__", "__getitem__", "__array__")

R_CODE = """
suppressMessages(library(spatstatbridge))
space <- asNamespace("spatstatbridge")
for (name in c(getNamespaceExports(space), getNamespaceInfo(space, "S3methods")[, 3])) {
  defaults <- vapply(formals(space[[name]]), deparse1, "")
  cat(name, rbind(names(defaults), defaults), sep = "\\t")
  cat("\\n")
}
"""


def _parameters(function):
    return [
        f"{each.name} {each.kind.name.lower()}" + ("" if each.default is each.empty else f" = {each.default!r}")
        for each in inspect.signature(function).parameters.values()
    ]


def _members(name, kind):
    attributes = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    found = {f"{name}.{each}": [] for each in attributes}
    for member in dir(kind):
        owner = next((base for base in kind.__mro__ if member in vars(base)), object)
        if owner.__module__.startswith("spatstat_bridge") and (member in OPERATORS or not member.startswith("_")):
            item = getattr(kind, member)
            found[f"{name}.{member}"] = _parameters(item) if inspect.isfunction(item) else []
    return found


def python_interface():
    """Each public name's parameters, in order."""
    found = {}
    for module, prefix in ((sb, ""), (sb.r, "r."), (sb.datasets, "datasets.")):
        for name in module.__all__:
            item = getattr(module, name)
            is_error = inspect.isclass(item) and issubclass(item, BaseException)
            found[prefix + name] = _parameters(item) if callable(item) and not is_error and name not in RESULTS else []
            if inspect.isclass(item):
                found |= _members(prefix + name, item)
    return found


def r_interface(environment=None):
    """The arguments of each exported function and method, in order."""
    output = subprocess.check_output(["Rscript", "-"], input=R_CODE, env=environment, text=True)
    found = {}
    for line in sorted(output.splitlines()):
        name, *words = line.split("\t")
        pairs = zip(words[::2], words[1::2], strict=True)
        found[name] = [f"{argument} = {default}" if default else argument for argument, default in pairs]
    return found


def command_interface():
    """Each command's positional arguments, in order, and what each of its flags takes."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit) as parse:
        try:
            cli.main([])
        except SystemExit:
            program = parse.call_args.args[0]
    found = {}
    for command, parser in {"": program, **program._subparsers._group_actions[0].choices}.items():
        found[command] = [action.dest for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            for flag in action.option_strings:
                found[f"{command} {flag}"] = [f"takes {action.nargs}, default {action.default!r}"]
                found |= {f"{command} {flag} {choice}": [] for choice in action.choices or ()}
    return found


if __name__ == "__main__":
    parts = {"python": python_interface(), "r": r_interface(), "commands": command_interface()}
    blocks = [
        f'"{part}": {{\n' + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in names.items())
        for part, names in parts.items()
    ]
    print("{\n" + "\n},\n".join(blocks) + "\n}\n}")
