"""Follow tutorials as a reader would, each in an empty folder: run_tutorials.py PAGE.md ...

A fenced block that starts with `# NAME.ext` is saved under that name. Any other is run, by the
`sh` or `python` on the PATH.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_FILE_NAME = re.compile(r"# (\w+\.\w+)\n")
_RUNNERS = {"sh": ["sh", "-exc"], "python": ["python", "-c"]}


def follow(page: Path, folder: Path) -> None:
    blocks = _BLOCK.findall(page.read_text("utf-8"))
    if not blocks:
        sys.exit(f"{page} has nothing to run.")
    for language, text in blocks:
        if named := _FILE_NAME.match(text):
            (folder / named[1]).write_text(text, "utf-8")
        else:
            subprocess.run([*_RUNNERS[language], text], cwd=folder, check=True)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            follow(Path(name), Path(scratch))
