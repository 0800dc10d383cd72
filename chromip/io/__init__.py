"""Files and foreign objects, in and out."""

from chromip.io.objects import as_networkx
from chromip.io.reading import read, read_all

__all__ = ["as_networkx", "read", "read_all"]
