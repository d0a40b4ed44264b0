"""The public names, signatures, settings and flags are those in public_api.txt.

Lines are added there, and never changed. A function that gains optional keywords gets a new line,
and its earlier ones must still hold.
`python -m tests.test_public_api` prints the present list.
"""

import argparse
import importlib
import inspect
import pkgutil
import re
from importlib.metadata import entry_points
from pathlib import Path

import bloscpy
from bloscpy._settings import Settings
from bloscpy.cli._parser import _build

PINNED = Path(__file__).with_name("public_api.txt")
NOT_BUILT_BY_USERS = {"Array", "Frame", "ChunkInfo", "Verification"}


def signature(function):
    given = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in given.parameters.values()]
    return str(inspect.Signature(bare))


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("bloscpy")


def describe_class(path, kind):
    bases = [base.__name__ for base in kind.__bases__ if issubclass(kind, Exception)]
    yield f"class {path}({', '.join(bases)})"
    for name in sorted({name for base in kind.__mro__ if is_ours(base) for name in vars(base)}):
        member = getattr(kind, name)
        if name == "__init__" and kind.__name__ in NOT_BUILT_BY_USERS:
            continue
        if inspect.isroutine(member):
            if is_ours(member) and (name.endswith("__") or not name.startswith("_")):
                yield f"{path}.{name}{signature(member)}"
        elif not name.startswith("_"):
            yield f"{path}.{name}"


def describe_modules():
    found = [each.name for each in pkgutil.walk_packages(bloscpy.__path__, "bloscpy.")]
    seen = {}
    for module in map(importlib.import_module, ["bloscpy", *(n for n in found if "._" not in n)]):
        for name in module.__all__:
            path, member = f"{module.__name__}.{name}", getattr(module, name)
            if seen.setdefault(member, path) != path:
                yield f"{path} is {seen[member]}"
            elif inspect.isclass(member):
                yield from describe_class(path, member)
            else:
                yield path + (signature(member) if callable(member) else "")


def describe_command():
    actions = _build()._actions
    commands = next(each for each in actions if isinstance(each, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        for action in command._actions:
            yield f"$ bloscpy {name} {' '.join(action.option_strings) or action.dest.upper()}"


def describe():
    yield from describe_modules()
    for result in (bloscpy.chunk_info(bloscpy.compress(b"")), bloscpy.Frame.create().verify()):
        yield from (f"{type(result).__name__}().{name}" for name in vars(result))
    yield from (f"cpu_info()[{key!r}]" for key in bloscpy.cpu_info())
    yield from (f"setting {name}={value!r}" for name, value in Settings._field_defaults.items())
    for group in ("numcodecs.codecs", "zarr.codecs"):
        ours = (each for each in entry_points(group=group) if "bloscpy" in each.value)
        yield from sorted({f"entry point {group}: {each.name}" for each in ours})
    yield from describe_command()


def extends(new, old):
    """Whether a signature is an earlier one with more optional keywords."""
    new_start, old_start = (re.sub(r"(, \*\*settings)?\)$", "", line) for line in (new, old))
    added = re.fullmatch(re.escape(old_start) + r"(, \*)?(, \w+=[^,]+)+", new_start)
    return bool(added) and new.endswith(old.removeprefix(old_start))


def test_the_public_api_is_the_pinned_one():
    pinned, present = set(PINNED.read_text().splitlines()), set(describe())
    lost = {old for old in pinned - present if not any(extends(new, old) for new in present)}
    assert not lost, "programs may rely on these"
    assert not present - pinned, "pin these, or make them private"


def test_only_new_optional_keywords_extend_a_signature():
    assert extends("f(a, *, b=1, c=None, **settings)", "f(a, *, b=1, **settings)")
    for changed in ("f(a, b=2, c=0)", "f(a, b=1, c)", "f(a, c=0, b=1)", "f(a)"):
        assert not extends(changed, "f(a, b=1)")


if __name__ == "__main__":
    print(*describe(), sep="\n")
