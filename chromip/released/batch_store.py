import sys

from chromip.tools import batch_store

sys.modules[__name__] = batch_store
