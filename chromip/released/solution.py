import sys

from chromip.core import solution

sys.modules[__name__] = solution
