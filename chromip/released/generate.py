import sys

from chromip.tools import generate

sys.modules[__name__] = generate
