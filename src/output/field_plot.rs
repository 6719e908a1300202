//! One field of one solution, as a picture.

use std::path::Path;

use super::field::Field;
use super::label::Label;
use super::notation;
use super::plot::{self, HeatMap, Look, Scale, Size, Slice, Window, Zoom};
use super::profile::Profile;
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::solver::{Report, Solution};

/// A picture of a field: over the domain with a colour bar, or along a [`Profile`].
#[derive(Clone, Debug)]
#[must_use]
pub struct FieldPlot {
    field: Field,
    title: Option<String>,
    pub(crate) slice: Option<Slice>,
    pub(crate) zoom: Option<Zoom>,
    pub(crate) look: Look,
    is_log: bool,
    has_log_distance: bool,
    shows_mesh: bool,
}

impl FieldPlot {
    /// A picture of this field, whose title names the problem and ε.
    pub fn new(field: Field) -> Self {
        let (title, slice, zoom, look) = Default::default();
        Self { field, title, slice, zoom, look, is_log: false, has_log_distance: false, shows_mesh: false }
    }

    /// Sets the title. An empty one leaves it off.
    pub fn title(self, title: &str) -> Self {
        Self { title: Some(title.to_owned()), ..self }
    }

    /// Sets the size of the whole figure in centimetres, from 2 to 100 a side. The text keeps its size while it fits.
    pub fn size(self, width: f64, height: f64) -> Self {
        Self { look: Look { size: Some(Size::of_centimetres([width, height])), ..self.look }, ..self }
    }

    /// Beyond two dimensions, draws the plane on which an axis, from 0 for x, has this value. Otherwise the last
    /// axes are fixed at the middle of the mesh.
    pub fn slice(self, axis: usize, value: f64) -> Self {
        Self { slice: Some(Slice { axis, value }), ..self }
    }

    /// Draws only these ranges of the coordinates that run across and up the picture.
    pub fn zoom(self, across: [f64; 2], up: [f64; 2]) -> Self {
        Self { zoom: Some(Zoom([across, up])), ..self }
    }

    /// Whether to draw the field's size on a logarithmic scale.
    pub fn log(self, is_log: bool) -> Self {
        Self { is_log, ..self }
    }

    /// Whether a profile's distance is on a logarithmic scale, which spreads out a layer at its start.
    pub fn log_distance(self, has_log_distance: bool) -> Self {
        Self { has_log_distance, ..self }
    }

    /// Whether to draw the cells' edges over the field.
    pub fn show_mesh(self, shows_mesh: bool) -> Self {
        Self { shows_mesh, ..self }
    }

    /// Draws a solution to a `.pdf`, `.svg` or `.png` file. The title says so if the solve did not converge.
    ///
    /// A layer that is thinner than a pixel is drawn three pixels wide, and the colour bar spans its values.
    ///
    /// # Errors
    /// If the file has another extension or cannot be written, the size is not allowed, the slice or the zoom misses
    /// the mesh, or there are too many cells to draw.
    pub fn save(&self, solution: &Solution, path: impl AsRef<Path>) -> Result<()> {
        let (title, look) = self.heading(solution.report(), Label::default(), path.as_ref())?;
        self.heat_map(solution.mesh())?.figure(solution, &title, &look).save(path.as_ref())
    }

    /// Draws the field against the distance along a profile, beside any exact solution.
    ///
    /// # Errors
    /// As for [`save`](Self::save), and if the scale is logarithmic and the field is zero all along.
    pub fn save_profile(&self, profile: &Profile, path: impl AsRef<Path>) -> Result<()> {
        let (title, look) = self.heading(&profile.report, profile.course(), path.as_ref())?;
        let chart = profile.chart(self.field, title, [self.has_log_distance, self.is_log].map(scale));
        let refusal = || {
            Error::Invalid("the profile is zero all along, which a logarithmic scale cannot show".to_owned())
        };
        chart.figure(&look).ok_or_else(refusal)?.save(path.as_ref())
    }

    /// Checks the file's name and the size, and gives the title. Even without titles, a failed solve is named.
    fn heading(&self, report: &Report, place: Label, path: &Path) -> Result<(Label, Look)> {
        plot::check_extension(path)?;
        self.look.size.map(Size::check).transpose()?;
        let title = match &self.title {
            _ if self.look.omits_titles => Label::default(),
            Some(title) => Label::words(title),
            None => Label::list([
                notation::problem(&report.problem).shortened(80),
                notation::model(&report.model),
                notation::eps(report.eps),
                place,
            ]),
        };
        let title = Label::list([title, Label::words(if report.converged { "" } else { "not converged" })]);
        let look = Look { omits_titles: title.is_empty(), ..self.look };
        Ok((title, look))
    }

    /// Fails if the plot does not suit the mesh.
    pub(crate) fn heat_map(&self, mesh: &Mesh) -> Result<HeatMap> {
        let window = Window::new(mesh, self.slice, self.zoom)?;
        let map =
            HeatMap { field: self.field, scale: scale(self.is_log), window, shows_mesh: self.shows_mesh };
        map.check(mesh).map(|()| map)
    }
}

fn scale(is_log: bool) -> Scale {
    if is_log { Scale::Log } else { Scale::Linear }
}
