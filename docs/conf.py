"""The settings of the manual's site, which `make docs` builds with Sphinx."""

import sys
from pathlib import Path

import queuesim

sys.path.insert(0, str(Path(__file__).with_name("site")))

project = "queuesim"
release = queuesim.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "api_pages", "markdown_pages"]

myst_heading_anchors = 4
highlight_language = "python"
smartquotes_action = "D"  # Dashes only, since a quoted word in a docstring is a value to type.

add_module_names = False
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # The docstrings say in words what each argument takes.
napoleon_numpy_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "queuesim"
html_static_path = ["site/style.css"]
html_css_files = ["style.css"]
html_copy_source = False
html_show_copyright = False
html_show_sphinx = False
html_domain_indices = False
