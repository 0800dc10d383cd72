import sys

from chromip.tools import study

sys.modules[__name__] = study
