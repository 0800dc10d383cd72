"""Programs written against a release keep their imports."""

import importlib

import pytest

import chromip

RELEASED = {
    "api": "solve solutions build verify problem", "arrays": "Array", "batch": "solve_many", "batch_store": "Keys",
    "budget": "Budget", "calling": "call", "certificates": "with_proof", "decimals": "total", "draw": "draw_answer",
    "edge_list": "EdgeList", "errors": "InputError TooLargeError", "generate": "gnp", "graph": "Graph",
    "output": "write export", "result": "Result Solutions Status", "solution": "ensure Classes", "study": "compare",
    "testing": "check_problem", "warming": "warm", "dsl.expressions": "Sum", "dsl.program": "Program",
    "marks": "Marks",
}  # fmt: skip


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_path_gives_the_same_objects(path):
    module = importlib.import_module(f"chromip.{path}")
    for name in RELEASED[path].split():
        assert getattr(module, name) is getattr(chromip, name, getattr(module, name))
