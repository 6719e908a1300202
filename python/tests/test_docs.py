import doctest
import importlib.metadata
import re

import bilap


def test_the_packages_example():
    assert doctest.testmod(bilap) == (0, 4)


def test_the_manuals_programs_run(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    programs, names = re.findall(r"```python\n(.*?)```", (root / "docs/python.md").read_text(), re.DOTALL), {}
    assert len(programs) >= 3
    for program in programs:
        exec(program, names)
    assert names["solution"].report["converged"]


def test_the_package_carries_its_licences(root):
    texts = {
        file.name: file.read_text() for file in importlib.metadata.files("bilap") if "LICENSE" in file.name
    }
    assert texts == {name: (root / name).read_text() for name in ("LICENSE-APACHE", "LICENSE-MIT")}
