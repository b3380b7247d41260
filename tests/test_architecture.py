"""Imports run one way, and the public names are the documented ones."""

import ast
import inspect

import pytest
from mechanisms import ROOT

import mbsim

LAYERS = [
    *["version", "errors", "files", "expressions", "compiled", "numerics", "integrators", "dynamics", "model"],
    *["library", "charts", "simulation", "analysis", "formats", "studies", "views", "cli"],
]
PACKAGE = ROOT / "mbsim"
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (mbsim, mbsim.library, mbsim.numerics)
    for name in module.__all__
    if name != "__version__"
}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_part_of_the_package_is_a_layer():
    assert {path.stem for path in PACKAGE.iterdir() if not path.name.startswith("_")} == {*LAYERS, "py"}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    for path in [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]:
        used = {(name + ".").split(".")[1] for name in imported_modules(path) if name.split(".")[0] == "mbsim"}
        assert used <= set(LAYERS[: LAYERS.index(layer) + 1]), path


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_a_docstring_and_stands_in_the_docs(name):
    docs = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    assert name.rpartition(".")[2] in docs
    assert PUBLIC[name].__doc__
    for member, value in vars(PUBLIC[name]).items() if inspect.isclass(PUBLIC[name]) else ():
        if not member.startswith("_") and (inspect.isfunction(value) or isinstance(value, property)):
            assert value.__doc__, member
