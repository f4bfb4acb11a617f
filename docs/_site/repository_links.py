"""Send links that are written for the repository to their counterparts on the site.

| In the repository                            | On the site                        |
|----------------------------------------------|------------------------------------|
| An HTML anchor on the same page              | That anchor, which MyST overlooks  |
| docs/examples/, or a script in it            | The gallery, or that example       |
| A source file, with a public name as text    | That name's entry in the API pages |

MyST resolves every other link, and warns of any that is broken.
"""

import posixpath
from pathlib import PurePosixPath

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

_EXAMPLES, _GALLERY = PurePosixPath("docs/examples"), "docs/gallery"


def redirect_links(app: Sphinx, doctree: nodes.document) -> None:
    for link in list(doctree.findall(_is_myst_link)):
        if counterpart := _counterpart(app, link, _path_of(link)):
            counterpart.source, counterpart.line = link.source, link.line
            counterpart.extend(link[0].children)
            link.replace_self(counterpart)


def _is_myst_link(node: nodes.Node) -> bool:
    kinds = (addnodes.pending_xref, addnodes.download_reference)
    return isinstance(node, kinds) and node.get("reftype") == "myst"


def _path_of(link: nodes.Element) -> PurePosixPath:
    """Return the link's target, from the repository's root."""
    if link["refdomain"] == "doc":  # MyST has made a document's name of it
        return PurePosixPath(link["reftarget"] + ".md")
    folder = posixpath.dirname(link["refdoc"])
    return PurePosixPath(posixpath.normpath(posixpath.join(folder, link["reftarget"])))


def _counterpart(app: Sphinx, link: nodes.Element, path: PurePosixPath) -> nodes.Element | None:
    anchor = f'<a id="{link["reftarget"]}">'
    if any(anchor in html.astext() for html in link.document.findall(nodes.raw)):
        return nodes.reference(refuri=f"#{link['reftarget']}", internal=True)
    if not (app.srcdir / path).exists():
        return None
    if path == _EXAMPLES:
        return _reference("std", "doc", f"/{_GALLERY}/index")
    if path.parent == _EXAMPLES and path.suffix == ".py":
        return _reference("std", "doc", f"/{_GALLERY}/{path.stem}")
    if path.suffix == ".py" and link.astext().startswith("kdehpd."):
        return _reference("py", "obj", link.astext())
    return None


def _reference(domain: str, kind: str, target: str) -> nodes.Element:
    return addnodes.pending_xref(
        refdomain=domain, reftype=kind, reftarget=target, refexplicit=True, refwarn=True
    )


def setup(app: Sphinx) -> None:
    # Before Sphinx collects the files that links offer for download.
    app.connect("doctree-read", redirect_links, priority=400)
