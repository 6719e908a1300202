"""Compile a study's tables with pdflatex. The one argument is the path of the program."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

MESH = Path(__file__).parent.parent / "data/meshes/lshape-v41.msh"
DOCUMENT = r"""\documentclass{article}
\usepackage{booktabs,graphicx}
\begin{document}
\input{out/tables}
\end{document}
"""


def mesh_names() -> list[str]:
    """Return names that between them have all of ASCII, Latin and Greek, and some other characters."""
    codes = [*range(0x21, 0x7F), *range(0xA1, 0x180), *range(0x370, 0x400)]
    symbols = "".join(map(chr, codes)).replace("/", "") + "–—‘’“”…−⋅⁴сеть網格e\u0301😀"
    return [f"m{symbols[first : first + 8]}.msh" for first in range(0, len(symbols), 8)]


def check(folder: Path) -> None:
    """There must be a caption for each of more than 50 tables, and no character may be dropped."""
    names = mesh_names()
    for name in names:
        shutil.copy(MESH, folder / name)
    long_load = "+".join(["x*10000000"] * 360)
    study = f"[[sweep]]\nmesh = {json.dumps(names, ensure_ascii=False)}\nload = '1'\n"
    study += f"[[sweep]]\nmesh = 'square:2'\nload = '{long_load}'\n"
    (folder / "study.toml").write_text(f"solver = 'direct'\n{study}", encoding="utf-8")
    (folder / "paper.tex").write_text(DOCUMENT, encoding="utf-8")
    program = str(Path(sys.argv[1]).resolve())
    subprocess.run(
        [program, "study", "study.toml", "--out", "out"], cwd=folder, check=True, capture_output=True
    )

    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    result = subprocess.run(command, cwd=folder, check=False, capture_output=True)
    log = (folder / "paper.log").read_text(encoding="latin-1")
    assert result.returncode == 0 and "Missing character" not in log, log[-2000:]
    tables = (folder / "paper.aux").read_text(encoding="latin-1").count(r"\contentsline {table}")
    assert tables == len(list(folder.glob("out/single/*.tex"))) > len(names) > 50, tables


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        check(Path(name))
    print("pdflatex compiles the tables")
