"""The options of `bilap solve` that write files."""

import os
from dataclasses import dataclass, fields
from typing import Any

from . import _native
from ._arrays import real
from ._modes import Modes
from ._solution import Path, Solution, picture


@dataclass(frozen=True)
class Outputs:
    """They are read before a solve, so that a mistake in one does not cost its result."""

    vtu: Path | None = None
    save_mesh: Path | None = None
    plot: Path | None = None
    profile: Any = None
    profile_plot: Path | None = None
    profile_csv: Path | None = None
    field: str = "u"
    log: bool = False
    log_distance: bool = False
    show_mesh: bool = False
    no_title: bool = False
    size: Any = None
    slice: Any = None
    zoom: Any = None

    @staticmethod
    def take_from(keywords: dict[str, Any]) -> "Outputs":
        """Remove these options from the keywords."""
        return Outputs(
            **{one.name: keywords.pop(one.name) for one in fields(Outputs) if one.name in keywords}
        )

    def __post_init__(self) -> None:
        picture(size=self.size, slice=self.slice, zoom=self.zoom)
        if (self.profile is None) != (self.profile_plot is None and self.profile_csv is None):
            raise ValueError("profile needs profile_plot or profile_csv, and they need it")
        if self.profile is not None and real(self.profile, "profile").shape[:-1] != (2,):
            raise ValueError(f"profile must be two points such as ((0, 0.5), (1, 0.5)), not {self.profile!r}")
        for path in (self.plot, self.profile_plot):
            if path is not None and os.path.splitext(path)[1].lower() not in (".pdf", ".png", ".svg"):
                raise ValueError(f"the plot {os.fspath(path)} must end in .pdf, .png or .svg")
        if self.save_mesh is not None and os.path.splitext(self.save_mesh)[1].lower() not in (".msh", ""):
            raise ValueError(f"the saved mesh {os.fspath(self.save_mesh)} must end in .msh")
        for option in ("vtu", "save_mesh", "plot", "profile_plot", "profile_csv"):
            if (path := getattr(self, option)) is not None:
                if not os.path.isdir(os.path.dirname(path) or "."):
                    raise ValueError(f"cannot write {os.fspath(path)}: its folder does not exist")
                _native.check_output(option, path)

    def write(self, solution: Solution | Modes) -> None:
        """Write each file that is named."""
        look: dict[str, Any] = {"field": self.field, "log": self.log, "size": self.size}
        look["title"] = "" if self.no_title else None
        if self.vtu is not None:
            solution.write_vtu(self.vtu)
        if self.save_mesh is not None:
            solution.mesh.write(self.save_mesh)
        if self.plot is not None:
            solution.plot(self.plot, show_mesh=self.show_mesh, slice=self.slice, zoom=self.zoom, **look)
        if self.profile is not None and isinstance(solution, Solution):
            start, end = self.profile
            look["log_distance"] = self.log_distance
            solution.profile(start, end, csv=self.profile_csv, plot=self.profile_plot, **look)
