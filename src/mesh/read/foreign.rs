//! Formats that we do not read, and how to convert them.

use std::path::Path;

use memchr::memmem;

use crate::error::Error;
use crate::text;

struct Format {
    name: &'static str,
    /// Text of which one stands near the start of such a file, in lower case.
    marks: &'static [&'static str],
    extensions: &'static [&'static str],
    /// A shell command that converts FILE.
    command: &'static str,
}

const MESHIO: &str = "meshio convert FILE converted.vtu";

const XML_FORMATS: [Format; 3] = [
    Format { name: "an XDMF file", marks: &["<xdmf"], extensions: &["xdmf", "xmf"], command: MESHIO },
    Format { name: "a DOLFIN XML file", marks: &["<dolfin"], extensions: &[], command: MESHIO },
    Format {
        name: "a .pvtu file, which lists the pieces of a parallel VTU mesh",
        marks: &["<punstructuredgrid", "\"punstructuredgrid\""],
        extensions: &["pvtu"],
        command: "python3 -c 'import pyvista, sys; pyvista.read(sys.argv[1]).clean().save(\"converted.vtu\")' FILE",
    },
];

const OTHER_FORMATS: [Format; 5] = [
    Format {
        name: "an MFEM mesh",
        marks: &["mfem mesh", "mfem nc mesh", "mfem nurbs mesh", "mfem inline mesh"],
        extensions: &[],
        command: "python3 -c 'import mfem.ser, sys; mfem.ser.Mesh(sys.argv[1]).PrintVTK(\"converted.vtk\")' FILE",
    },
    Format {
        name: "a Gmsh geometry (.geo), which is not meshed yet",
        marks: &["setfactory(", "point(", "point ("],
        extensions: &["geo", "geo_unrolled"],
        command: "gmsh -3 FILE -o converted.msh",
    },
    Format {
        name: "an Abaqus input file",
        marks: &["*heading", "*node"],
        extensions: &["inp"],
        command: MESHIO,
    },
    Format { name: "a TetGen file", marks: &[], extensions: &["node", "ele"], command: MESHIO },
    Format { name: "a binary Medit file", marks: &[], extensions: &["meshb"], command: MESHIO },
];

const FREEFEM: Format = Format {
    name: "a FreeFEM mesh",
    marks: &[],
    extensions: &[],
    command: "echo 'mesh Th(ARGV[ARGV.n-1]); savemesh(Th, \"converted.mesh\");' > convert.edp && \
              FreeFem++ -nw convert.edp FILE",
};

impl Format {
    fn is_marked_in(&self, bytes: &[u8]) -> bool {
        let head = bytes[..bytes.len().min(2000)].to_ascii_lowercase();
        self.marks.iter().any(|mark| memmem::find(&head, mark.as_bytes()).is_some())
    }
}

pub fn is_xml_of_another_kind(bytes: &[u8]) -> bool {
    XML_FORMATS.iter().any(|format| format.is_marked_in(bytes))
}

/// Names the format of a file that no reader knows, by its contents or else by its name.
pub fn refusal(bytes: &[u8], path: &Path) -> Error {
    let known = || XML_FORMATS.iter().chain(&OTHER_FORMATS);
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let format = known()
        .find(|format| format.is_marked_in(bytes))
        .or_else(|| known().find(|format| format.extensions.contains(&extension.as_str())))
        .or_else(|| starts_with_three_counts(bytes).then_some(&FREEFEM));
    Error::Mesh(match format {
        Some(Format { name, command, .. }) => {
            format!(
                "this is {name}; bilap does not read that, so convert it first:\n  {}",
                command.replace("FILE", &quoted(path))
            )
        }
        None => format!(
            "this is not a Gmsh, VTU, legacy VTK, Medit or Netgen file in UTF-8, or in UTF-16 with a byte-order mark: it \
             starts with `{}`",
            text::excerpt(bytes)
        ),
    })
}

/// FreeFEM starts with the numbers of vertices, triangles and boundary edges.
fn starts_with_three_counts(bytes: &[u8]) -> bool {
    let line = String::from_utf8_lossy(bytes.split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default());
    line.split_whitespace().count() == 3 && line.split_whitespace().all(|word| word.parse::<u64>().is_ok())
}

/// The path as one word of a shell command.
fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    let is_plain = text.chars().all(|symbol| symbol.is_alphanumeric() || "_-./".contains(symbol));
    if is_plain { text.into_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
