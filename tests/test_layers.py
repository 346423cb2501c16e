"""Imports point down the layers, also those inside functions."""

import ast

import pytest

from tests.support import ROOT

LAYERS = ["cli", "api", "engine", "files", "protocols", "primitives", "net", "core"]
LAYERS += ["errors", "messages"]
PACKAGE = ROOT / "mpyc_tpsi"


def layers_used(source, package):
    """Return the layers that a module of this package imports, given as a list of names."""
    used = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            used |= {tuple(alias.name.split(".")) for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            module = node.module.split(".") if node.module else []
            used |= {(*base, *module, alias.name) for alias in node.names}
    return {(*name, "")[1] for name in used if name[0] == "mpyc_tpsi"} - {"__version__", ""}


@pytest.mark.parametrize("layer", LAYERS[:-2])
def test_a_layer_imports_only_those_beneath_it(layer):
    allowed = (
        {"files", "core", *LAYERS[-2:]} if layer == "files" else set(LAYERS[LAYERS.index(layer) :])
    )
    for path in (PACKAGE / layer).rglob("*.py"):
        package = list(path.relative_to(ROOT).parts[:-1])
        assert layers_used(path.read_text("utf-8"), package) <= allowed, path


def test_every_module_is_in_a_layer():
    names = {path.stem for path in PACKAGE.iterdir() if not path.name.startswith(("_", "py."))}
    assert names - {"intersection"} == set(LAYERS)  # that one is only for old pickles


def test_every_form_of_import_is_seen():
    source = "import mpyc_tpsi.cli.main\nfrom mpyc_tpsi import api\ndef f():\n from ..net import x"
    assert layers_used(source, ["mpyc_tpsi", "core"]) == {"cli", "api", "net"}
