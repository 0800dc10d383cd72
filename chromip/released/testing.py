import sys

from chromip.tools import testing

sys.modules[__name__] = testing
