import sys

from chromip.core import marks

sys.modules[__name__] = marks
