import sys

from chromip.api import certificates

sys.modules[__name__] = certificates
