"""Files and foreign objects, in and out."""

from chromip.io.reading import as_edge_list, read, read_all, read_one

__all__ = ["as_edge_list", "read", "read_all", "read_one"]
