"""The report as one self-contained page."""

import base64
from pathlib import Path

from jinja2 import Environment
from markupsafe import Markup, escape

from .blocks import Block, Bold, Subheading
from .maths import as_svg, as_typed, convert


def to_html(title: str, blocks: list[Block], images: dict[str, bytes]) -> str:
    """Return the page, with each picture's PNG embedded."""
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.tests["bold"] = lambda cell: isinstance(cell, Bold)
    environment.tests["subheading"] = lambda cell: isinstance(cell, Subheading)
    environment.filters |= {"text": _text, "as_typed": as_typed}
    template = Path(__file__).with_name("report.html.jinja").read_text("utf-8")
    encoded = {name: base64.b64encode(image).decode() for name, image in images.items()}
    return environment.from_string(template).render(title=title, blocks=blocks, images=encoded)


def _text(text: str) -> Markup:
    return Markup(convert(text, lambda plain: str(escape(plain)), _formula))


def _formula(formula: str) -> str:
    image, depth = as_svg(formula)
    return (
        f'<img src="data:image/svg+xml;base64,{image}" alt="{escape(formula)}" '
        f'style="vertical-align: {-depth:.1f}pt; max-width: none">'
    )
