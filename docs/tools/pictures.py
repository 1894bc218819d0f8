"""Run the examples of the gallery, and save the figure of each as the picture below it."""

import os
import re
from pathlib import Path

from matplotlib import pyplot

DOCS = Path(__file__).parents[1]
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n!\[[^\]]*\]\((.*?)\))?", re.M | re.S)

if __name__ == "__main__":
    os.chdir(DOCS.parent)
    pyplot.rcParams["figure.figsize"] = (6.4, 3.8)
    namespace: dict[str, object] = {}
    for code, picture in EXAMPLE.findall((DOCS / "gallery.md").read_text("utf-8")):
        exec(code, namespace)
        if picture:
            pyplot.savefig(
                DOCS / picture, dpi=110, bbox_inches="tight", metadata={"Software": None}
            )
            pyplot.close()
