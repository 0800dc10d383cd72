import sys

from chromip.core import budget

sys.modules[__name__] = budget
