"""No fault of the host costs the answer, and no keyword is lost on the way to a parameter."""

import errno
import math
import os
import subprocess
import sys
import tempfile
import zipfile
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import openpyxl
import pytest

import chromip
from chromip import Sum
from chromip.engine.workers import sending
from chromip.io import writing
from chromip.search import kernel

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX")
COUNT = "import numpy; from chromip.search.kernel import ones_in; print(ones_in(numpy.uint64(11)))"
STABLE = """
import chromip, networkx
def stable(m):
    x = m.binary("x", m.vertices)
    m.require("apart", (x[u] + x[v] <= 1 for u, v in m.edges))
    m.maximize(chromip.Sum(x[v] for v in m.vertices))
"""


def python(code, before=None, **environment):
    line = [sys.executable, "-B", "-c", code]
    return subprocess.run(line, env=os.environ | environment, capture_output=True, text=True, preexec_fn=before).stdout


def test_a_damaged_cache_is_compiled_anew(tmp_path):
    assert python(COUNT, NUMBA_CACHE_DIR=str(tmp_path)) == "3\n"
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:30])
    assert python(COUNT, NUMBA_CACHE_DIR=str(tmp_path)) == "3\n"


@posix_only
def test_a_cache_that_cannot_be_written(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999)); "
    assert python(limit + COUNT, NUMBA_CACHE_DIR=str(tmp_path)) == "3\n"


def test_the_stand_in_for_a_private_name_of_numba():
    assert [kernel.counted_trailing_zeros(np.uint64(word)) for word in (1, 12, 2**63)] == [0, 2, 63]


@posix_only
@pytest.mark.parametrize(("way", "closed"), [("fork", (0, 2)), pytest.param("spawn", (2,), marks=pytest.mark.long)])
def test_closed_standard_streams(way, closed):
    code = STABLE + "print(chromip.solve(stable, networkx.petersen_graph()).objective)"
    assert python(code, lambda: [*map(os.close, closed)], CHROMIP_WORKERS=way) == "4\n"


@pytest.mark.parametrize("way", ["auto", "spawn"])
def test_a_full_temporary_folder(monkeypatch, way):
    def refuse(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "mkdtemp", refuse)
    monkeypatch.setattr(writing.Path, "write_bytes", lambda *_: refuse())
    monkeypatch.setenv("CHROMIP_WORKERS", way)
    result = chromip.solve("coloring", nx.petersen_graph(), "highs", heuristics=False, reduce=False)
    assert (result.objective, "methods ran in turn" in "".join(result.notes)) == (3, True)


def test_a_library_is_known_outside_site_packages(tmp_path, monkeypatch):
    (tmp_path / "far-1.dist-info").mkdir()
    (tmp_path / "far-1.dist-info" / "RECORD").write_text("installed_far.py,,\n")
    monkeypatch.syspath_prepend(tmp_path)
    for name, is_library in (("installed_far", True), ("written_near", False)):
        (tmp_path / f"{name}.py").write_text("def function(): return 'the body'\n")
        assert (b"the body" not in sending.packed(__import__(name).function)) == is_library
    assert sending._is_library("numpy")


@pytest.mark.parametrize("solver", ["sat", "cpsat", "highs"])
def test_numpy_numbers_are_settings(solver):
    settings = {"seed": np.int64(5), "threads": np.int32(1), "time_limit": np.float32(60)}
    assert chromip.solve("coloring", nx.mycielski_graph(4), solver, heuristics=False, **settings).objective == 4


def few(m, limit: int = 1, jobs: int = 1, certificate: int = 1, compact: int = 1):
    x = m.binary("x", m.vertices)
    m.require("few", Sum(x[v] for v in m.vertices) <= limit + jobs + certificate + compact)
    m.maximize(Sum(x[v] for v in m.vertices))


@pytest.mark.parametrize(
    ("function", "name"),
    [
        (chromip.solutions, "limit"),
        (chromip.solve_many, "jobs"),
        (chromip.solve, "certificate"),
        (chromip.build, "compact"),
    ],
)
def test_a_keyword_that_is_also_a_parameter_is_refused(function, name):
    with pytest.raises(chromip.InputError, match=f"'{name}' is a parameter of few"):
        function(few, nx.path_graph(9), **{name: 3})


def test_elsewhere_such_a_parameter_gets_its_value():
    assert chromip.solve(few, nx.path_graph(9), threads=1, limit=2, jobs=3).objective == 7


@pytest.mark.parametrize("field", ["bound", "objective"])
@pytest.mark.parametrize("value", [math.nan, math.inf, "2", True])
def test_verify_takes_only_numbers(field, value):
    stored = chromip.solve("coloring", nx.path_graph(3), threads=1).to_dict()
    with pytest.raises(chromip.InvalidAnswer, match="no number"):
        chromip.verify(nx.path_graph(3), stored | {field: value})


def test_written_files_always_open(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "SHEET_ROWS", 3)
    result = chromip.solve("coloring", [("\ufffe", "b\uffff"), ("c\x01", "d"), ("d", "e")], threads=1)
    for name in ("answer.xlsx", "answer.graphml"):
        chromip.write(result, tmp_path / name)
    with zipfile.ZipFile(tmp_path / "answer.xlsx") as book:
        assert all(ElementTree.fromstring(book.read(part)) is not None for part in book.namelist())
    assert [sheet.max_row for sheet in openpyxl.load_workbook(tmp_path / "answer.xlsx")] == [3, 3, 2]
    assert len(nx.read_graphml(tmp_path / "answer.graphml")) == 5


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_model_goes_to_a_folder_of_any_name(tmp_path, suffix):
    (folder := tmp_path / "Łódź 東京").mkdir()
    chromip.export("coloring", nx.cycle_graph(5), folder / f"model{suffix}")
    assert [path.stat().st_size > 100 for path in folder.iterdir()] == [True]
