//! Everything that decides one run's result.

use std::hash::Hasher;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::case::{Case, ProblemName};
use crate::error::{Result, ensure};
use crate::machine;
use crate::method::Model;
use crate::options::{Declared, Key, Setter, name_of};
use crate::output::number::short;
use crate::preconditioner::Recipe;
use crate::request::Request;
use crate::solver::Options;

/// These are stored with each result, and a study resumes by comparing them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    #[serde(flatten)]
    pub case: Case,
    #[serde(flatten)]
    pub model: Model,
    /// A digest of a mesh file's contents.
    pub mesh_digest: Option<String>,
    pub threads: Option<usize>,
    /// If it is solved on PETSc.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ranks: Option<usize>,
    /// Its name among the [parts](crate::StudyParts).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub own_preconditioner: Option<String>,
    #[serde(flatten)]
    pub options: Options,
}

impl Settings {
    /// The keys of a study, in the order of its loops, outermost first: runs that share an assembly follow each
    /// other. Keys of one field make one loop together. Shards depend on this order.
    pub fn setters() -> Vec<Setter<Self>> {
        let mut setters: Vec<_> =
            Case::setters().into_iter().map(|key| key.within(|run: &mut Self| &mut run.case)).collect();
        let threads =
            Key::whole("threads", "N").setter("threads", &[], |run: &mut Self, count| run.threads = count);
        let ranks = Key::whole("ranks", "N").or_unset("none");
        let ranks = ranks.setter("ranks", &[], |run: &mut Self, count| run.ranks = count);
        let of_model = Model::setters().into_iter().map(|key| key.within(|run: &mut Self| &mut run.model));
        let before_problem = setters.iter().take_while(|key| key.field != "problem").count();
        setters.splice(before_problem..before_problem, of_model.chain([threads, ranks]));
        // The repeats decide no result. They are [wanted](super::wanted::Wanted).
        let of_options = Options::setters().into_iter().filter(|key| key.field != "repeats");
        setters.extend(of_options.map(|key| key.within(|run: &mut Self| &mut run.options)));
        setters.extend(Recipe::keys().zip(Recipe::study_keys()).map(|(key, name)| {
            Setter::new(name, name, move |run: &mut Self, value| {
                if !value.eq_ignore_ascii_case("auto") {
                    run.options.amg = Some(run.options.amg.unwrap_or_default().with(key, value)?);
                }
                Ok(())
            })
        }));
        let own = |name| Key::new(name, "NAME", |text| Ok(text.to_owned()));
        setters.extend([
            own("own-problem")
                .setter("problem", &[], |run: &mut Self, name| run.case.problem = name.map(ProblemName::Own)),
            own("own-preconditioner").or_unset("none").setter(
                "own_preconditioner",
                &[],
                |run: &mut Self, name| run.own_preconditioner = name,
            ),
        ]);
        setters.sort_by_cached_key(|key| usize::from(key.field == "eps"));
        setters
    }

    /// With the defaults that depend on other options written out, so that equal runs compare equal.
    pub fn spelt_out(self) -> Self {
        Self {
            case: self.case.spelt_out(),
            options: self.options.for_model(&self.model),
            model: self.model.for_buckling(self.options.buckling),
            ..self
        }
    }

    /// Checks what can be told without building the mesh. A relative path is from `folder`.
    pub fn check(&self, folder: &Path) -> Result<()> {
        self.threads.map(machine::check_threads).transpose()?;
        ensure!(
            !self.options.is_for_modes() || !self.runs_own_code(),
            Invalid,
            "modes take no problem or preconditioner of a program's own"
        );
        let Some(ranks) = self.ranks else { return self.case.check(folder, &self.model, &self.options) };
        ensure!(ranks > 0, Invalid, "the number of ranks must be at least 1");
        ensure!(
            !self.runs_own_code(),
            Invalid,
            "a program's own problem or preconditioner cannot run on ranks"
        );
        self.request().check_for_ranks(folder)
    }

    pub fn request(&self) -> Request {
        Request { case: self.case.clone(), model: self.model.clone(), options: self.options }
    }

    /// Whether the result depends on a program's own code.
    pub fn runs_own_code(&self) -> bool {
        self.own_preconditioner.is_some() || matches!(self.case.problem, Some(ProblemName::Own(_)))
    }

    /// The options' fields and values, but for those that are listed.
    pub fn other_than(&self, listed: &[&str]) -> Vec<(&'static str, Option<String>)> {
        let all = self.case.texts().into_iter().chain(self.model.texts()).chain(self.options.texts());
        all.filter(|(field, _)| !listed.contains(field)).collect()
    }

    /// Whether two runs name the same mesh. With layers, its points still depend on ε.
    pub fn shares_mesh_name(&self, other: &Self) -> bool {
        let key = |case: &Case| (case.layers, case.layer_width, case.refine, case.perturb);
        self.case.mesh == other.case.mesh && key(&self.case) == key(&other.case)
    }

    /// Whether two runs can use one assembly, and report its time as their own.
    pub fn shares_assembly(&self, other: &Self) -> bool {
        (self.threads, self.ranks, &self.model) == (other.threads, other.ranks, &other.model)
            && self.options.is_for_modes() == other.options.is_for_modes()
            && self.case.shares_discretization(&other.case)
    }

    /// The mesh, the element and ε, for a message.
    pub fn describe(&self) -> String {
        let Case { mesh, layers, refine, eps, .. } = &self.case;
        let layers = layers.map_or(String::new(), |layers| name_of(&layers) + " ");
        let refined = if *refine == 0 { String::new() } else { format!(" refined {refine}×") };
        format!("{layers}{mesh}{refined}, element {}, eps {}", self.element_label(), short(*eps))
    }

    pub fn element_label(&self) -> String {
        self.case.element.map(|degree| degree.to_string()).join(",")
    }

    /// A name for these settings that others are all but sure not to have. It may change between releases, so a
    /// record is known by its contents and not by its file's name.
    pub fn key(&self) -> String {
        digest(&serde_json::to_vec(self).unwrap_or_default())
    }
}

/// The 64-bit FNV-1a hash, which unlike the standard library's is the same in every release.
pub fn digest(bytes: &[u8]) -> String {
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(bytes);
    format!("{:016x}", hasher.finish())
}
