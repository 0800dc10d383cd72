import sys

from chromip.core import edge_list

sys.modules[__name__] = edge_list
