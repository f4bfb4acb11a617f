"""The API reference of the latest release still holds. As a script, this records it anew."""

import inspect
import json
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

SIGNATURES = Path(__file__).with_name("signatures.json")
MODULES = ["kdehpd", "kdehpd.metrics", "kdehpd.plot", "kdehpd.baselines", "kdehpd.experiments"]


def list_parameters(member):
    """Return a callable's parameter names, with ``*`` before the keyword-only ones."""
    if not callable(member):
        return []
    parameters = inspect.signature(member).parameters.values()
    positional = [each.name for each in parameters if each.kind < each.VAR_POSITIONAL]
    keywords = [each.name for each in parameters if each.kind == each.KEYWORD_ONLY]
    return [*positional, "*", *keywords]


def find_public_members():
    """Yield each exported name, and each public method or property that kdehpd defines for it."""
    for module in map(import_module, MODULES):
        for name in module.__all__:
            path, member = f"{module.__name__}.{name}", getattr(module, name)
            # Users get these from an estimator, and never construct them.
            if not name.startswith("Predicti"):
                yield path, member
            for base in member.__mro__ if inspect.isclass(member) else ():
                for attribute in vars(base) if base.__module__.startswith("kdehpd") else ():
                    if not attribute.startswith(("_", "set_")):
                        yield f"{path}.{attribute}", getattr(member, attribute)


if __name__ == "__main__":
    recorded = {path: " ".join(list_parameters(each)) for path, each in find_public_members()}
    SIGNATURES.write_text(json.dumps(recorded, indent=0, sort_keys=True) + "\n", encoding="utf-8")


@pytest.mark.parametrize("module", MODULES)
def test_released_names_accept_their_released_arguments(module):
    released = json.loads(SIGNATURES.read_text(encoding="utf-8"))
    paths = [path for path in released if max(filter(path.startswith, MODULES), key=len) == module]
    assert paths
    for path in paths:
        positional, _, keywords = released[path].partition("*")
        actual = list_parameters(resolve_name(path))
        assert actual[: len(positional.split())] == positional.split(), path
        assert set(keywords.split()) <= set(actual), path
