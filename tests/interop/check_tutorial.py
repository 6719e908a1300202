"""Follow docs/tutorial.md to its compiled document. The one argument is the path of the program."""

import csv
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"(?:as `([\w.]+)`:\n\n)?```\w+\n(.*?)```", re.DOTALL)


def script() -> str:
    """Return the page's commands, with one more for each file that it asks to save."""
    blocks = BLOCK.findall((ROOT / "docs/tutorial.md").read_text(encoding="utf-8"))
    return "".join(f"cat > {name} <<'END'\n{text}END\n" if name else text for name, text in blocks)


def output(folder: Path, *command: str) -> str:
    """Run a command that must succeed, with the program on the path."""
    path = f"{Path(sys.argv[1]).resolve().parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path}
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr
    return result.stdout


def check(root: Path) -> None:
    """The document must have the study's rates, the figures' labels, and all its fonts."""
    (root / "tests").symlink_to(ROOT / "tests")
    output(root, "bash", "-euc", script())
    folder = root / "results/tutorial"
    text = output(folder, "pdftotext", "-layout", "paper.pdf", "-")
    with (folder / "study/results.csv").open(encoding="utf-8") as file:
        rates = [float(row["rate_estimate_l2"]) for row in csv.DictReader(file) if row["rate_estimate_l2"]]
    assert len(rates) == 6 and all(rate > 1 and f"{rate:.2f}" in text for rate in rates), (rates, text)
    assert "Table 2" in text and "estimated" in text and "ε = 0.3" in text, text

    fonts = output(folder, "pdffonts", "paper.pdf").splitlines()[2:]
    assert any("DejaVu" in font for font in fonts) and all(font.split()[-5] == "yes" for font in fonts), fonts
    assert "Overfull" not in (folder / "paper.log").read_text(encoding="latin-1")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        check(Path(name))
    print("the tutorial leads to its document")
