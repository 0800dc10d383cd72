import sys

from chromip.results import draw

sys.modules[__name__] = draw
