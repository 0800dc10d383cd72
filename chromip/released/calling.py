import sys

from chromip.core import calling

sys.modules[__name__] = calling
