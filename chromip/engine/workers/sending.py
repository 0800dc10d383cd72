"""Pickling a job, so that another process runs exactly what the caller has."""

from __future__ import annotations

import io
import marshal
import re
import site
import sys
import sysconfig
import threading
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from chromip.engine.workers.base import PACKAGE

_registry = threading.Lock()  # cloudpickle's list of modules to send whole is global


class Unsendable(Exception):
    """The job holds something that cannot be pickled, such as a lock or an open file."""


@cache
def _is_own_file(file: str) -> bool:
    installed = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    homes = [Path(folder).resolve() for folder in (*installed, PACKAGE)]
    path = Path(file).resolve()
    return path.suffix == ".py" and "site-packages" not in path.parts and not any(map(path.is_relative_to, homes))


@cache
def _is_library(package: str) -> bool:
    """Whether it has compiled parts or pip's record beside it, as after `pip install --target`."""
    own = [module for name, module in list(sys.modules.items()) if name.partition(".")[0] == package]
    files = [Path(file) for module in own if isinstance(file := vars(module).get("__file__"), str)]
    if any(file.name.endswith(tuple(EXTENSION_SUFFIXES)) for file in files):
        return True
    first = files[0] if files else Path()
    return package in _recorded_in(first.parents[1] if first.name == "__init__.py" else first.parent)


@cache
def _recorded_in(folder: Path) -> set[str]:
    records = (record.read_text("utf-8", "replace") for record in folder.glob("*.dist-info/RECORD"))
    return {name for text in records for name in re.findall(r"^\w+(?=/|\.py,)", text, re.MULTILINE)}


class _Pickler(cloudpickle.Pickler):
    """Sends the user's own modules by value: a worker that imported them could see other code, or other globals."""

    whole: list[ModuleType]

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):  # cloudpickle would drop the file's name, which errors and notes cite
            return marshal.loads, (marshal.dumps(thing),)
        module = sys.modules.get(thing.__module__) if isinstance(thing, FunctionType | type) else thing
        if (
            isinstance(module, ModuleType)
            and sys.modules.get(module.__name__) is module
            and _is_own_file(getattr(module, "__file__", None) or "")
            and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
            and not _is_library(module.__name__.partition(".")[0])
        ):
            cloudpickle.register_pickle_by_value(module)
            self.whole.append(module)
        return super().reducer_override(thing)


def packed(job: Any) -> bytes:
    with _registry, io.BytesIO() as stream:
        pickler = _Pickler(stream)
        pickler.whole = []
        try:
            pickler.dump(job)
        except Exception as error:
            raise Unsendable(f"The problem cannot be sent to a worker ({error})") from None
        finally:
            for module in pickler.whole:
                cloudpickle.unregister_pickle_by_value(module)
        return stream.getvalue()
