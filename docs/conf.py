"""Sphinx's settings. The source directory is the repository, so links work as they do on GitHub.

sphinx-build -W -c docs . build/html
"""

import posixpath
import re
from pathlib import Path

from docutils import nodes
from sphinx import addnodes

from mpyc_tpsi import __version__

ROOT = Path(__file__).parent.parent

project = "mpyc_tpsi"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md"]
exclude_patterns = [".*", "build"]

myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only: straight quotes mark Python's strings
highlight_language = "text"
default_role = "py:obj"
autodoc_default_options = {"members": True, "member-order": "bysource"}
add_module_names = False
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
napoleon_attr_annotations = False

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]

shown_files = set()  # the source files that some page links to


def add_contents(app, name, source):
    """Make the site's navigation from the README's table of pages: a section for each row."""
    if name != root_doc:
        return
    table = source[0].split("\n## Documentation\n")[1].split("\n## ")[0]
    for caption, cell in re.findall(r"^\| (.+?) \| (.*\.md\).*) \|$", table, re.MULTILINE):
        pages = "\n".join(re.findall(r"\(([\w/]+)\.md\)", cell))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def link_pages(app, what, name, obj, options, lines):
    """Turn `docs/page.md` in a docstring into a link."""
    lines[:] = [re.sub(r"\bdocs/(\w+)\.md", r":doc:`/docs/\1`", line) for line in lines]


def link_names(app, doctree):
    """Let a docstring name a class or function without its module."""
    for link in doctree.findall(addnodes.pending_xref):
        if link.get("refdomain") == "py":
            link["refspecific"] = True


def link_source_files(app, doctree, name):
    """Show a linked source file as a page, where MyST would offer it for download."""
    for link in list(doctree.findall(addnodes.download_reference)):
        path = posixpath.normpath(posixpath.join(posixpath.dirname(name), link["reftarget"]))
        if not path.endswith(".ipynb"):
            shown_files.add(path)
            address = app.builder.get_relative_uri(name, f"source/{path}")
            link.replace_self(nodes.reference("", "", *link.children, refuri=address))


def extra_pages(app):
    for path in sorted(shown_files):
        language = {".py": "python", ".sh": "bash"}.get(Path(path).suffix, "text")
        text = (ROOT / path).read_text(encoding="utf-8")
        code = app.builder.highlighter.highlight_block(text, language)
        yield f"source/{path}", {"title": path, "body": f"<h1>{path}</h1>{code}"}, "page.html"
    redirect = '<!DOCTYPE html><meta http-equiv="refresh" content="0; url=README.html">\n'
    (Path(app.outdir) / "index.html").write_text(redirect)


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("autodoc-process-docstring", link_pages)
    app.connect("doctree-read", link_names)
    app.connect("doctree-resolved", link_source_files)
    app.connect("html-collect-pages", extra_pages)
