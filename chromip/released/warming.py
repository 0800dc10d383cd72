import sys

from chromip.tools import warming

sys.modules[__name__] = warming
