import sys

from chromip.core import arrays

sys.modules[__name__] = arrays
