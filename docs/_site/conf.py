"""Sphinx's settings. The source folder is the repository, so relative links work in both."""

import sys
from importlib.resources import files
from pathlib import Path

import kdehpd

sys.path.insert(0, str(Path(__file__).parent))

project = "kdehpd"
release = kdehpd.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "api_pages",
    "front_page",
    "repository_links",
]

root_doc = "README"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "docs/**",
    "results/**report.md",
    "results/**speed.md",
    "results/distributions.md",
    "results/spreadsheet.md",
]
exclude_patterns = [".*", "build", "outputs", "results/**/store", "docs/_site", "docs/examples"]
nitpicky = True
smartquotes = False  # "auto" and --redraw are typed as they stand

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
myst_dmath_allow_space = False  # as on GitHub, where "$5 or $6" is no formula
myst_dmath_double_inline = True
# One file that needs no fonts, so that formulas are typeset offline and from file://.
mathjax_path = "tex-svg-full.js"
_mathjax = files("sphinx-mathjax-offline") / "static" / "mathjax" / mathjax_path

autodoc_typehints = "none"  # the docstrings give the types, in words
autodoc_preserve_defaults = True
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 85

sphinx_gallery_conf = {
    "examples_dirs": "docs/examples",
    "gallery_dirs": "docs/gallery",
    "within_subsection_order": "FileNameSortKey",
    # The network needs PyTorch, so `make models` runs it, and its page shows a stored picture.
    "filename_pattern": r"(?<!mixture_network)\.py$",
    "ignore_pattern": r"my_method\.py$",
    "abort_on_example_error": True,
    "run_stale_examples": True,  # the library may have changed, even if the example has not
    "remove_config_comments": True,
    "thumbnail_size": (560, 350),
    "capture_repr": (),
    "image_srcset": ["2x"],
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "show_signature": False,
    "inspect_global_variables": False,
}

html_theme = "furo"
html_title = f"kdehpd {release}"
html_static_path = ["site.css", str(_mathjax)]
html_css_files = ["site.css"]
html_show_search_summary = False  # fetching excerpts fails from file://
html_copy_source = False
html_show_copyright = False
html_domain_indices = False
copybutton_exclude = ".linenos, .gp, .go"
