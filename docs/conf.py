"""Sphinx settings. Build with: sphinx-build docs docs/_build"""

import sklearn_coin

project = "sklearn-coin"
release = sklearn_coin.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build"]
html_theme = "furo"
myst_heading_anchors = 2
numpydoc_show_class_members = False
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": "BaseEstimator,str"}


def skip_routing_methods(app, what, name, obj, skip, options):
    return True if name.startswith("set_") and name.endswith("_request") else None


def setup(app):
    app.connect("autodoc-skip-member", skip_routing_methods)
