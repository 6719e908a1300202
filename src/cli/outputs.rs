//! The files that a solve writes, and the flags of any figure.

use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};

use super::console;
use crate::error::{Error, Result, ensure};
use crate::mesh::{Mesh, MeshSource, Segment};
use crate::options::read_point;
use crate::output::ownership::check_output;
use crate::output::plot::{self, Look, Size};
use crate::output::section::{Slice, Zoom};
use crate::output::{Field, FieldPlot, Profile, file, gmsh, vtu};
use crate::problem::Problem;
use crate::solver::{Modes, Report, Solution};

#[derive(Args)]
pub struct Figures {
    /// The size of a figure, or of each of its panels, such as 8x6cm; also in mm, in or pt.
    #[arg(long, value_name = "WxH")]
    size: Option<Size>,
    /// Leave the titles off the figures.
    #[arg(long, alias = "no-titles")]
    no_title: bool,
}

impl Figures {
    /// With what the flags change of it.
    pub fn over(&self, look: Look) -> Look {
        Look { size: self.size.or(look.size), omits_titles: self.no_title || look.omits_titles }
    }
}

#[derive(Args)]
#[command(
    next_help_heading = "Files and figures",
    group = ArgGroup::new("picture").args(["plot", "profile_plot"]).multiple(true),
    group = ArgGroup::new("profile_file").args(["profile_plot", "profile_csv"]).multiple(true)
)]
pub struct Files {
    /// Write the fields for ParaView.
    #[arg(long, value_name = "FILE")]
    vtu: Option<PathBuf>,
    /// Save the mesh that was solved on, as a Gmsh file with its named parts.
    #[arg(long, value_name = "FILE")]
    save_mesh: Option<PathBuf>,
    /// Draw a field over the domain, as .pdf, .svg or .png.
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The field that --plot and --profile-plot draw.
    #[arg(long, value_enum, default_value_t = Field::U, requires = "picture")]
    field: Field,
    /// Draw the field's size on a logarithmic scale.
    #[arg(long, requires = "picture")]
    log: bool,
    /// The plane that --plot draws in 3D and 4D [default: the middle in z].
    #[arg(long, value_name = "AXIS=VALUE", requires = "plot")]
    slice: Option<Slice>,
    /// The window that --plot draws, such as 0:0.01,0.4:0.6.
    #[arg(long, value_name = "X0:X1,Y0:Y1", allow_hyphen_values = true, requires = "plot")]
    zoom: Option<Zoom>,
    /// Draw the cells' edges in --plot.
    #[arg(long, requires = "plot")]
    show_mesh: bool,
    /// Sample the fields in every cell along a segment, such as 0,0.5:1,0.5.
    #[arg(long, value_name = "FROM:TO", allow_hyphen_values = true, value_parser = read_ends, requires = "profile_file")]
    profile: Option<[Vec<f64>; 2]>,
    /// Draw the profile beside any exact solution, as .pdf, .svg or .png.
    #[arg(long, value_name = "FILE", requires = "profile")]
    profile_plot: Option<PathBuf>,
    /// Write the profile as CSV.
    #[arg(long, value_name = "FILE", requires = "profile")]
    profile_csv: Option<PathBuf>,
    /// Give --profile-plot a logarithmic distance, which spreads out a layer at its start.
    #[arg(long, requires = "profile_plot")]
    log_distance: bool,
    #[command(flatten)]
    figures: Figures,
}

fn read_ends(text: &str) -> Result<[Vec<f64>; 2]> {
    let refusal = || Error::Invalid(format!("`{text}` is not a segment such as 0,0.5:1,0.5"));
    let (from, to) = text.split_once(':').ok_or_else(refusal)?;
    Ok([read_point(from)?, read_point(to)?])
}

impl Files {
    /// The path of each file that is asked for, with its flag.
    pub fn paths(&self) -> impl Iterator<Item = (&Path, &'static str)> {
        let all = [
            (&self.vtu, "--vtu"),
            (&self.save_mesh, "--save-mesh"),
            (&self.plot, "--plot"),
            (&self.profile_plot, "--profile-plot"),
            (&self.profile_csv, "--profile-csv"),
        ];
        all.into_iter().filter_map(|(path, flag)| Some((path.as_deref()?, flag)))
    }

    /// Checks that there is one solution for them, of so many.
    pub fn check_count(&self, solutions: usize) -> Result<()> {
        match self.paths().next().filter(|_| solutions > 1) {
            Some((_, flag)) => {
                Err(Error::Invalid(format!("{flag} writes one solution, so it needs one value of --eps")))
            }
            None => Ok(()),
        }
    }

    pub fn check_for_modes(&self) -> Result<()> {
        ensure!(
            self.profile.is_none(),
            Invalid,
            "--profile is not offered for modes; the library and Python have it for each shape"
        );
        Ok(())
    }

    /// Checks that each can be written, and that none would replace the mesh, another one, or a file that is not bilap's.
    pub fn check_paths(&self, mesh: &str) -> Result<()> {
        self.plot.iter().chain(&self.profile_plot).try_for_each(|path| plot::check_extension(path))?;
        self.save_mesh.iter().try_for_each(|path| gmsh::check_extension(path))?;
        let mut taken = Vec::new();
        if let Ok(MeshSource::File(mesh)) = MeshSource::parse(mesh, Path::new("")) {
            taken.extend(mesh.canonicalize().map(|mesh| (mesh, "the mesh".to_owned())));
        }
        for (path, flag) in self.paths() {
            let Some(target) = file::check_writable(path)? else { continue };
            if let Some((_, other)) = taken.iter().find(|(file, _)| *file == target) {
                return Err(Error::Invalid(format!("the output {} would overwrite {other}", path.display())));
            }
            check_output(&flag.trim_start_matches('-').replace('-', "_"), path)?;
            taken.push((target, format!("that of {flag}")));
        }
        Ok(())
    }

    /// Checks before the solve what depends on the mesh.
    pub fn check_for(&self, mesh: &Mesh) -> Result<()> {
        self.vtu.iter().try_for_each(|_| vtu::check_dimension(mesh))?;
        self.save_mesh.iter().try_for_each(|_| gmsh::check_mesh(mesh))?;
        self.plot.iter().try_for_each(|_| self.field_plot().window(mesh).map(drop))?;
        self.profile
            .iter()
            .try_for_each(|[from, to]| Segment::new(mesh.dim(), from, to)?.pieces(mesh).map(drop))
    }

    fn field_plot(&self) -> FieldPlot {
        let mut plot = FieldPlot::new(self.field)
            .log(self.log)
            .log_distance(self.log_distance)
            .show_mesh(self.show_mesh);
        (plot.slice, plot.zoom, plot.look) = (self.slice, self.zoom, self.figures.over(Look::default()));
        plot
    }

    /// Tells whether the files are to be written. A solve that fails writes none, unless only adaptivity has fallen short.
    fn are_wanted(&self, report: &Report) -> bool {
        for (path, _) in self.paths().filter(|_| !report.is_sound()) {
            console::remark(format_args!(
                "warning: {} was not written, since the solve has failed",
                path.display()
            ));
        }
        report.is_sound()
    }

    pub fn write_modes(&self, modes: &Modes) -> Result<()> {
        if !self.are_wanted(modes.report()) {
            return Ok(());
        }
        self.vtu.iter().try_for_each(|path| modes.write_vtu(path))?;
        self.save_mesh.iter().try_for_each(|path| modes.shapes()[0].mesh().write(path))?;
        self.plot.iter().try_for_each(|path| self.field_plot().save_modes(modes, path))
    }

    pub fn write(&self, solution: &Solution, problem: &Problem) -> Result<()> {
        if !self.are_wanted(solution.report()) {
            return Ok(());
        }
        self.vtu.iter().try_for_each(|path| solution.write_vtu(path))?;
        self.save_mesh.iter().try_for_each(|path| solution.mesh().write(path))?;
        self.plot.iter().try_for_each(|path| self.field_plot().save(solution, path))?;
        let Some([from, to]) = &self.profile else { return Ok(()) };
        let profile = Profile::new(solution, from, to)?.beside(problem)?;
        self.profile_csv.iter().try_for_each(|path| profile.write_csv(path))?;
        self.profile_plot.iter().try_for_each(|path| self.field_plot().save_profile(&profile, path))
    }
}
