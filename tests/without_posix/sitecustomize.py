"""With this folder on PYTHONPATH, every Python process lacks the calls that Windows lacks."""

import os
import signal

for name in ("fork", "killpg", "setpgid", "getpgid", "setsid", "register_at_fork", "sched_getaffinity", "WIFSIGNALED"):
    vars(os).pop(name, None)
vars(signal).pop("SIGTTOU", None)
os.process_cpu_count = os.cpu_count  # as Python 3.13 defines it on Windows
