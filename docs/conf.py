"""Sphinx settings. Build with: sphinx-build docs docs/_build"""

import sklearn_coin

project = "sklearn-coin"
release = sklearn_coin.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build"]
html_theme = "furo"
myst_heading_anchors = 3
numpydoc_show_class_members = False
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": "BaseEstimator,str"}


def skip_scikit_learns_members(app, what, name, obj, skip, options):
    """Their docstrings link to scikit-learn's own site."""
    inherited = str(getattr(obj, "__module__", "")).startswith("sklearn.")
    return True if inherited or name.endswith("_request") else None


def setup(app):
    app.connect("autodoc-skip-member", skip_scikit_learns_members)
