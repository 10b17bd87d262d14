"""What users can call. To record an addition: ./run python tests/support/api.py > tests/data/public_api.txt"""

import argparse
import dataclasses
import inspect
import re

import pyforest
from pyforest._cli import COMMANDS, _parser


def _signature(function):
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def _class_lines(label, kind):
    yield label
    if not any(name.startswith("_") for name in inspect.signature(kind).parameters):
        yield label + _signature(kind)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for name in dict.fromkeys([*fields, *dir(kind)]):
        if not name.startswith("_"):
            member = getattr(kind, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            yield f"{label}.{name}{_signature(member) if is_method else ''}"


def _reads_as_one_value(action, parser):
    """Whether a list keeps the meaning of lines written for one value: it swallows no argument, and the last holds."""
    is_replaced = type(action) is argparse._StoreAction
    return action.nargs == "+" and is_replaced and all(other.option_strings for other in parser._actions)


def _flag_lines(label, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            continue
        for flag in action.option_strings or [action.dest.upper()]:
            yield f"{label} {flag}" + (f" takes {action.nargs or 1}" if action.nargs != 0 else "")
            if _reads_as_one_value(action, parser):
                yield f"{label} {flag} takes 1"
            yield from (f"{label} {flag} may be {choice}" for choice in action.choices or ())
            if action.nargs != 0 and isinstance(action.default, int | float | str):
                yield f"{label} {flag} defaults to {action.default}"


def public_api():
    """One line for each public function, class, constructor, attribute and method, and each command's flags."""
    for module in (pyforest, pyforest.thesis, pyforest.empirical):
        for name in sorted(module.__all__):
            item, label = getattr(module, name), f"{module.__name__}.{name}"
            if not inspect.isclass(item):
                yield label + (_signature(item) if inspect.isfunction(item) else "")
            elif issubclass(item, Exception):
                yield f"{label} < {item.__base__.__name__}"
            else:
                yield from _class_lines(label, item)
    yield from _flag_lines("pyforest", _parser(None))
    for command in sorted(COMMANDS):
        (commands,) = _parser(command)._subparsers._group_actions
        yield from _flag_lines(f"pyforest {command}", commands.choices[command])


def _arguments(line):
    """Those that can be given by position, and those that cannot."""
    words = re.findall(r"(?:\([^()]*\)|[^,() ])+", line.partition("(")[2][:-1])
    words = [word for word in words if not word.startswith("**")]
    star = next((index for index, word in enumerate(words) if word.startswith("*")), len(words))
    return words[:star], set(words[star:]) - {"*"}


def _takes_the_same_calls(old, new):
    (old_places, old_keywords), (places, keywords) = _arguments(old), _arguments(new)
    later = {*places[len(old_places) :], *keywords}
    is_kept = places[: len(old_places)] == old_places and old_keywords <= later
    return is_kept and all("=" in added for added in later - old_keywords)


def lost_since(record):
    """The lines of a release's record that no longer hold. A later release may add names, and optional arguments."""
    today = set(public_api())
    calls = {line.partition("(")[0]: line for line in today if "(" in line}
    # No result depends on the number of workers.
    lines = (line for line in record.read_text().splitlines() if "--workers defaults" not in line)
    changed = ((line, calls.get(line.partition("(")[0])) for line in lines)
    return [old for old, new in changed if old not in today and not (new and _takes_the_same_calls(old, new))]


if __name__ == "__main__":
    print(*public_api(), sep="\n")
