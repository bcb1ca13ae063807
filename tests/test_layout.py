"""Each folder imports only from those above it."""

import ast
from pathlib import Path

import pytest

import dq2mc_ft

LAYERS = [
    "models",
    "workers",
    "classical",
    "qsp",
    "bloqs",
    "algorithms",
    "simulation",
    "estimates",
    "reports",
    "cli",
]


def imports(layer):
    for path in (Path(dq2mc_ft.__file__).parent / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield node.module
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("rank", range(len(LAYERS)), ids=LAYERS)
def test_imports_point_one_way(rank):
    forbidden = [f"dq2mc_ft.{layer}" for layer in LAYERS[rank + 1 :]]
    if rank < LAYERS.index("bloqs"):
        forbidden += ["qualtran", "cirq"]
    found = list(imports(LAYERS[rank]))
    assert found and not [name for name in found if name.startswith(tuple(forbidden))]
