"""Put the pages of docs/api/ in the menu, and check that they hold every public name."""

from collections.abc import Iterator
from importlib import import_module
from inspect import ismodule

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.logging import getLogger

_PUBLIC_PACKAGES = ["kdehpd", "kdehpd.baselines", "kdehpd.experiments"]
_PAGES = (
    "estimator hpd sets distributions joint regions saving cross online shift base metrics plot "
    "baselines experiments"
)


def add_menu(app: Sphinx, docname: str, source: list[str]) -> None:
    if docname == "docs/api":
        entries = "".join(f"api/{page}\n" for page in _PAGES.split())
        source[0] += f"\n\n```{{toctree}}\n:hidden:\n\n{entries}```\n"


def skip_scikit_learns_members(
    app: Sphinx, what: str, name: str, member: object, skip: bool, options: object
) -> bool | None:
    """Leave out ``get_params`` and the like, whose docstrings link to scikit-learn's manual."""
    is_theirs = (getattr(member, "__module__", None) or "").startswith("sklearn")
    return True if is_theirs else None


def public_names(module_name: str) -> Iterator[str]:
    module = import_module(module_name)
    for name in module.__all__:
        if ismodule(getattr(module, name)):
            yield from public_names(f"{module_name}.{name}")
        else:
            yield f"{module_name}.{name}"


def warn_of_missing_names(app: Sphinx, env: BuildEnvironment) -> None:
    documented = env.domains.python_domain.objects
    for package in _PUBLIC_PACKAGES:
        for name in public_names(package):
            if name not in documented:
                getLogger(__name__).warning(f"{name} is public, but on no page of docs/api/.")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_menu)
    app.connect("autodoc-skip-member", skip_scikit_learns_members)
    app.connect("env-check-consistency", warn_of_missing_names)
