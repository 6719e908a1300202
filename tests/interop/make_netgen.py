"""Write tests/data/netgen with the real Netgen: a square and a cube whose side x = 0 is called "the hinge".

Run it with Netgen 6.2.2404 and with 6.2.2608, which write their segments in different ways.
"""

from importlib.metadata import version
from pathlib import Path

from netgen.geom2d import SplineGeometry
from netgen.occ import Box, OCCGeometry, X

OUT = Path(__file__).parent.parent / "data/netgen"

if __name__ == "__main__":
    OUT.mkdir(exist_ok=True)
    square = SplineGeometry()
    square.AddRectangle((0, 0), (1, 1), bcs=["wall", "wall", "wall", "the hinge"])
    cube = Box((0, 0, 0), (1, 1, 1))
    cube.faces.Min(X).name = "the hinge"
    for name, geometry in (("square", square), ("cube", OCCGeometry(cube))):
        geometry.GenerateMesh(maxh=0.6).Save(str(OUT / f"{name}-{version('netgen-mesher')}.vol.gz"))
