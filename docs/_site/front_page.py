"""Make the README the site's front page, without putting Sphinx's markup into the README."""

import shutil
from pathlib import Path

from sphinx.application import Sphinx

_MENU = Path(__file__).with_name("menu.md")


def add_menu(app: Sphinx, docname: str, source: list[str]) -> None:
    """Append the menu to the README. Sphinx warns of any page in docs/ that it leaves out."""
    if docname == app.config.root_doc:
        source[0] += "\n\n" + _MENU.read_text(encoding="utf-8")
    elif docname.startswith("results/"):  # generated, and reached by links alone
        app.env.metadata[docname]["orphan"] = True


def copy_to_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copyfile(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_menu)
    app.connect("build-finished", copy_to_index)
