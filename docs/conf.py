"""How Sphinx builds the manual."""

import neo_oscinfer

project, release = "neo-oscinfer", neo_oscinfer.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc", "sphinx_click"]
html_theme, html_show_copyright = "furo", False
exclude_patterns = ["_build"]
default_role = "literal"
autodoc_typehints, autodoc_member_order = "none", "bysource"
numpydoc_show_class_members = False
myst_heading_anchors = 3
