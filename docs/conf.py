"""Settings of the manual's site. docs/development.md gives the command that builds it."""

import re
from pathlib import Path

from matplotlib import pyplot

import lpbound

project = "lpbound"
version = release = lpbound.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
# Quotes in docstrings mark Python strings, so they stay straight.
smartquotes = False
myst_heading_anchors = 3

default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
# One entry may name several attributes, which only the style of parameters allows.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"lpbound {release}"
html_show_copyright = html_copy_source = False


def draw_gallery(app, page, source):
    """Run the python block of each section of the gallery, and show its one picture."""
    if page != "gallery":
        return
    pyplot.switch_backend("agg")
    folder = Path(app.outdir, "_gallery")
    folder.mkdir(parents=True, exist_ok=True)
    names = {}

    def with_picture(block):
        exec(block["code"], names)
        (number,) = pyplot.get_fignums()
        name = re.sub(r"\W+", "-", block["title"].lower()) + ".png"
        pyplot.figure(number).savefig(folder / name, dpi=100)
        pyplot.close(number)
        return f'{block[0]}\n\n<img src="{folder.name}/{name}" alt="{block["title"]}">'

    section = r"## (?P<title>[^\n]+)\n.*?```python\n(?P<code>.*?)```"
    source[0] = re.sub(section, with_picture, source[0], flags=re.DOTALL)


def setup(app):
    app.connect("source-read", draw_gallery)
