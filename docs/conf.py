"""Sphinx's settings for `make docs`.

The pages are plain Markdown. What only the site needs, its sidebar and the docstrings, is appended
to two of them as they are read.
"""

import inspect
import re
import sys
from pathlib import Path

from pygments.lexers import TextLexer
from sphinx.application import Sphinx

sys.path.insert(0, str(Path(__file__).parent.parent))

import smc2mpi

project = "smc2mpi"
release = smc2mpi.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 3
default_role = "literal"  # Docstrings put code between single backticks, as Markdown does.
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"smc2mpi {release}"
html_show_copyright = False
html_copy_source = False


def sidebar(index: str) -> str:
    """A table of contents for each section of the index whose list items lead to pages."""
    blocks = []
    for section in index.split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        pages = re.findall(r"^- \[[^]]+\]\(([^)#]+)\.md\)", section, re.MULTILINE)
        if pages:
            lines = ["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"]
            blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def members_of_results() -> str:
    """The options that list what `Results` has from its bases, in the order of their source."""
    itself, *analyses, contents, _ = smc2mpi.Results.__mro__
    names = [name for part in (contents, *analyses, itself) for name in vars(part)]
    public = ", ".join(name for name in names if not name.startswith("_"))
    return f":members: {public}\n   :inherited-members:"


def docstrings() -> str:
    """The sections that document the public functions and classes."""
    functions = []
    classes = []
    for name in smc2mpi.__all__:
        member = getattr(smc2mpi, name)
        if inspect.isfunction(member):
            functions.append(f".. autofunction:: smc2mpi.{name}")
        elif inspect.isclass(member):
            options = members_of_results() if name == "Results" else ":members:"
            classes.append(f".. autoclass:: smc2mpi.{name}()\n   {options}")
    classes.append(".. autoclass:: smc2mpi.checked.Pilot()\n   :members:")
    univariate = [".. automodule:: smc2mpi.univariate\n   :members:"]

    sections = {"Functions": functions, "Classes": classes, "One series": univariate}
    return "\n\n".join(
        f"## {title}\n\n```{{eval-rst}}\n" + "\n\n".join(directives) + "\n```"
        for title, directives in sections.items()
    )


def append_directives(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        source[0] += "\n" + sidebar(source[0])
    elif page == "reference/python":
        source[0] += "\n" + docstrings()


def skip_bare_fields(app: Sphinx, kind: str, name: str, member: object, *_: object) -> bool | None:
    """Leave out a named tuple's fields, which its own docstring describes."""
    if (inspect.getdoc(member) or "").startswith("Alias for field number"):
        return True
    return None


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", append_directives)
    app.connect("autodoc-skip-member", skip_bare_fields)
