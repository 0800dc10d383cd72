import sys

from chromip.tools import batch

sys.modules[__name__] = batch
