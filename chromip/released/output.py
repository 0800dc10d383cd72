import sys

from chromip.tools import output

sys.modules[__name__] = output
