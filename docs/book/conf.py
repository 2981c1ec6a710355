"""Sphinx settings. The notebooks are shown as committed, and MathJax comes from a package, so no network is needed."""

project = html_title = "Four tests in dispersion models"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx-mathjax-offline"]
html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_show_copyright = html_copy_source = False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "code"
