import sys

from chromip.core import decimals

sys.modules[__name__] = decimals
