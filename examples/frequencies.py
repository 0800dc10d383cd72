"""Give radio masts channels, far enough apart where they interfere, in as narrow a band as possible."""

from pathlib import Path

import chromip

masts = chromip.read(Path(__file__).with_name("masts.col"))  # made-up data

print("If neighbors only had to differ:", chromip.solve("coloring", masts).objective, "channels")
result = chromip.solve("bandwidth-coloring", masts)
print(f"With their distances kept: {result.objective} channels ({result.status})")
for channel, members in enumerate(result.solution["classes"], 1):
    print(f"  channel {channel:2}: masts {', '.join(map(str, members)) or '-'}")
