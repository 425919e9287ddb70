"""Settings of the manual's site. docs/development.md gives the command that builds it."""

import re
import textwrap

import lpbound

project = "lpbound"
version = release = lpbound.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "matplotlib.sphinxext.plot_directive",
]
myst_heading_anchors = 3

default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
# One entry may name several attributes, which only the style of parameters allows.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False

plot_formats = [("png", 100)]
plot_include_source = True
plot_html_show_formats = plot_html_show_source_link = False

html_theme = "furo"
html_title = f"lpbound {release}"
html_show_copyright = html_copy_source = False


def draw_gallery(app, page, source):
    """Run each python block of the gallery, and show its picture. The page itself stays plain Markdown."""

    def as_plot(block):
        return f"```{{eval-rst}}\n.. plot::\n   :context: close-figs\n\n{textwrap.indent(block[1], '   ')}```"

    if page == "gallery":
        source[0] = re.sub(r"```python\n(.*?)```", as_plot, source[0], flags=re.DOTALL)


def setup(app):
    app.connect("source-read", draw_gallery)
