import sys

from chromip.core import errors

sys.modules[__name__] = errors
