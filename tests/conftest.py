import gc
import os
import shutil
import signal
import sys

import pytest
from hypothesis import HealthCheck, settings

from chromip.api import solving
from chromip.backends.base import is_installed
from chromip.backends.registry import BUILT_IN
from chromip.engine.task import Settings
from tests.running import run_command

SEEDED = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
settings.register_profile("long", SEEDED, max_examples=100)
settings.register_profile("quick", SEEDED, max_examples=30)
settings.load_profile("quick")
if hasattr(os, "fork"):
    os.environ.setdefault("CHROMIP_WORKERS", "fork")  # for speed, whatever threads other tests have left
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of hundreds of processes would compile the package anew
sys.dont_write_bytecode = False
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests' two processes fill the cores
gc.set_threshold(200_000)  # as in the command; with every solver loaded, a full collection is slow
ON_MATHEMATICS = {"analysis", "derive", "dsl", "io", "problems", "reductions", "search"}
PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}


@pytest.fixture(params=[*BUILT_IN, *PROGRAMS])
def solver(request):
    """Each solver in turn. CI installs them all, so there a missing one fails."""
    name = request.param
    if not (shutil.which(PROGRAMS[name]) if name in PROGRAMS else is_installed(BUILT_IN[name].package)):
        (pytest.fail if os.environ.get("CHROMIP_REQUIRE_ALL_SOLVERS") else pytest.skip)(f"{name} is not installed")
    return name


@pytest.fixture(autouse=True)
def one_core_without_workers(request, monkeypatch):
    """On one core the methods run in turn anyway. Tests of the mathematics need not pay a process for each."""

    def settings_for(**given):
        return Settings(**given, in_process=given["threads"] == 1)

    if request.path.parent.name in ON_MATHEMATICS:
        monkeypatch.setattr(solving, "Settings", settings_for)


@pytest.fixture
def ctrl_c():
    """A shell that runs the tests in the background has Ctrl-C ignored, and chromip would respect that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def command(tmp_path):
    """Run the command as a user would, in an empty folder."""

    def run(*words, stdin=None):
        done = run_command([*map(str, words)], tmp_path, stdin)
        assert "Traceback" not in done.stderr
        return done

    return run
