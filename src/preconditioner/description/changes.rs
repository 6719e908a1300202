//! A recipe's fields by name, as `--amg` sets them.

use std::fmt;
use std::str::FromStr;

use super::recipe::Recipe;
use crate::error::{Error, Result};
use crate::method::Spaces;
use crate::options::{name_of, read_choice, read_whole, stored_as_text};

struct Field {
    key: &'static str,
    study_key: &'static str,
    show: fn(&Recipe) -> String,
    set: fn(&mut Recipe, &str) -> Result<()>,
}

macro_rules! field {
    ($key:ident $(in $part:ident)?, $read:path, $show:path) => {
        Field {
            key: stringify!($key),
            study_key: concat!("amg.", stringify!($key)),
            show: |recipe| $show(&recipe$(.$part)?.$key),
            set: |recipe, text| $read(text).map(|value| recipe$(.$part)?.$key = value),
        }
    };
}

static FIELDS: [Field; 11] = [
    field!(relaxation, str::parse, ToString::to_string),
    field!(coarse_space, read_choice, name_of),
    field!(jacobi_steps, read_whole, usize::to_string),
    field!(near_null_degree, read_whole, usize::to_string),
    field!(fine_passes in cycle, read_whole, usize::to_string),
    field!(coarse_passes in cycle, read_whole, usize::to_string),
    field!(first_visits in cycle, read_whole, usize::to_string),
    field!(coarse_visits in cycle, read_whole, usize::to_string),
    field!(coarsening in cycle, read_choice, name_of),
    field!(rings in cycle, read_whole, usize::to_string),
    field!(energy_steps in cycle, read_whole, usize::to_string),
];

impl Recipe {
    /// The names of the fields.
    pub(crate) fn keys() -> impl Iterator<Item = &'static str> {
        FIELDS.iter().map(|field| field.key)
    }

    /// The names of the fields as a study's keys, such as `amg.rings`.
    pub(crate) fn study_keys() -> impl Iterator<Item = &'static str> {
        FIELDS.iter().map(|field| field.study_key)
    }

    /// Each field with its value, as they are typed.
    pub(crate) fn fields(&self) -> impl Iterator<Item = (&'static str, String)> {
        FIELDS.iter().map(|field| (field.key, (field.show)(self)))
    }

    /// The preset that differs in the fewest fields, and `KEY=VALUE` for those.
    pub(super) fn nearest_preset(&self, spaces: &Spaces) -> (Self, Vec<String>) {
        let beside = |preset: Self| {
            let differing = self.fields().zip(preset.fields()).filter(|(own, other)| own != other);
            let changes: Vec<String> = differing.map(|((key, value), _)| format!("{key}={value}")).collect();
            (preset, changes)
        };
        // A recipe is named after one with its kind of smoother.
        let alike = Self::presets()
            .filter(|preset| preset.relaxation.is_polynomial() == self.relaxation.is_polynomial());
        alike
            .map(|preset| beside(preset.in_spaces(spaces)))
            .min_by_key(|(_, changes)| changes.len())
            .unwrap_or((*self, Vec::new()))
    }
}

/// New values for some fields of a [`Recipe`] or of its cycle. They are read from a text such as
/// `fine_passes=1; relaxation=ridges`, in which a later value of a field wins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RecipeChanges {
    values: Recipe,
    is_set: [bool; FIELDS.len()],
}

impl Default for RecipeChanges {
    fn default() -> Self {
        Self { values: Recipe::ROBUST, is_set: Default::default() }
    }
}

impl RecipeChanges {
    pub(crate) fn with(mut self, key: &str, value: &str) -> Result<Self> {
        let Some(place) = Recipe::keys().position(|known| known == key.to_lowercase().replace('-', "_"))
        else {
            let keys = Recipe::keys().collect::<Vec<_>>().join(", ");
            return Err(Error::Invalid(format!("a recipe has no field `{key}`; there are {keys}")));
        };
        (FIELDS[place].set)(&mut self.values, value)
            .map_err(|cause| Error::Invalid(format!("{key}: {cause}")))?;
        self.is_set[place] = true;
        self.values.check().map(|()| self)
    }

    /// The fields that are set, with their values.
    fn fields(&self) -> impl Iterator<Item = (&'static str, String)> {
        self.values.fields().zip(self.is_set).filter_map(|(field, is_set)| is_set.then_some(field))
    }

    /// The value of a field, if it is set.
    pub(crate) fn get(&self, key: &str) -> Option<String> {
        self.fields().find(|field| field.0 == key).map(|field| field.1)
    }

    pub(crate) fn applied_to(&self, values: Recipe) -> Result<Recipe> {
        let start = Self { values, ..*self };
        Ok(self.fields().try_fold(start, |changed, (key, value)| changed.with(key, &value))?.values)
    }
}

impl FromStr for RecipeChanges {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.split([';', ',']).try_fold(Self::default(), |changes, change| match change.split_once('=') {
            Some((key, value)) => changes.with(key.trim(), value.trim()),
            None => {
                Err(Error::Invalid(format!("`{}` is no KEY=VALUE, such as fine_passes=1", change.trim())))
            }
        })
    }
}

impl fmt::Display for RecipeChanges {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let changes: Vec<String> = self.fields().map(|(key, value)| format!("{key}={value}")).collect();
        write!(out, "{}", changes.join("; "))
    }
}

stored_as_text!(RecipeChanges);
