import sys

from chromip.results import result

sys.modules[__name__] = result
