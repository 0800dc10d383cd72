"""Running the command in a process of its own, without waiting each time for the libraries that it imports."""

import importlib.util
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

LIBRARIES = ["linopy", "networkx", "numba", "numba.np.linalg", "scipy.sparse.csgraph", "typer", "matplotlib.figure"]
STREAMS = "stdin", "stdout", "stderr"
LONGEST_SECONDS = 300


def run_command(words, folder, stdin):
    """It is forked from a clean server that has imported the libraries, but nothing of chromip."""
    line = [sys.executable, "-m", "chromip", *words]
    if not hasattr(os, "fork"):
        options = {"capture_output": True, "encoding": "utf-8", "timeout": LONGEST_SECONDS}
        return subprocess.run(line, cwd=folder, input=stdin, **options)
    server = multiprocessing.get_context("forkserver")
    server.set_forkserver_preload([name for name in LIBRARIES if importlib.util.find_spec(name.partition(".")[0])])
    with tempfile.TemporaryDirectory() as streams:
        Path(streams, "stdin").write_text(stdin or "", "utf-8")
        process = server.Process(target=_as_the_command, args=(words, folder, dict(os.environ), streams))
        process.start()
        process.join(LONGEST_SECONDS)
        process.kill()
        printed = [Path(streams, name).read_text("utf-8") for name in STREAMS[1:]]
    assert process.exitcode is not None, f"{words} did not end"
    return subprocess.CompletedProcess(line, process.exitcode, *printed)


def _as_the_command(words, folder, environment, streams):
    for number, name in enumerate(STREAMS):
        os.dup2(os.open(Path(streams, name), os.O_RDWR | os.O_CREAT), number)
    sys.stdin, sys.argv = os.fdopen(0), ["chromip", *words]
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    sys.path.insert(0, str(folder))
    runpy.run_module("chromip", run_name="__main__")
