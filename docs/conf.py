"""Sphinx's settings for `make docs`.

The source folder is the repository's root, so that a relative link means the same in the site as
in the repository. A link to a file that is not a page, such as an example, downloads that file.
"""

import sys
from pathlib import Path

from assortment_gym import __version__

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "assortment-gym"
release = __version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    # Ours, in _site/.
    "command_reference",
    "markdown_docstrings",
    "mathml",
    "signatures",
    "wide_cells",
]

root_doc = "docs/index"
include_patterns = ["README.md", "docs/**.md"]
exclude_patterns = [".*", "build", "results"]  # large folders, which Sphinx need not walk

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 6  # headings of every level get GitHub's anchors
smartquotes_action = "D"  # dashes only: quotation marks often enclose a Python string

autodoc_member_order = "bysource"
autodoc_mock_imports = ["stable_baselines3", "torch"]  # the site builds without the rl extra
autodoc_typehints = "none"  # our extension `signatures` adds them
napoleon_numpy_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
python_maximum_signature_line_length = 88
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["_site/static"]
html_css_files = ["site.css"]
html_extra_path = ["_site/root"]
html_copy_source = False
html_show_copyright = False
