import sys

from chromip.core import graph

sys.modules[__name__] = graph
