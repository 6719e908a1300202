//! Declaring an option once.
//!
//! [`declare_options!`] makes a struct from a list of options. From each entry come the field, its default, its
//! setter, its place in stored results, and a [`Setter`] from which the command line makes a flag and a study
//! makes a key.

mod key;
mod range;

use serde::Serialize;
use serde_json::Value;

pub use key::{Key, Setter, name_of, read_choice, read_point, read_switch, read_whole};
pub use range::expand_range;

/// A struct that [`declare_options!`] has made.
pub trait Declared: Default + Serialize + 'static {
    /// A setter for each key, in the order of declaration.
    fn setters() -> Vec<Setter<Self>>;

    /// The value of a field as it is typed, unless it has none.
    fn text(&self, field: &str) -> Option<String> {
        as_typed(serde_json::to_value(self).ok()?.get(field)?)
    }

    /// Each field with its [text](Self::text), in the order of declaration.
    fn texts(&self) -> Vec<(&'static str, Option<String>)> {
        let stored = serde_json::to_value(self).unwrap_or_default();
        Self::FIELDS.iter().map(|&field| (field, as_typed(&stored[field]))).collect()
    }

    const FIELDS: &[&str];
}

fn as_typed(value: &Value) -> Option<String> {
    let join = |parts: Vec<&Value>| parts.into_iter().filter_map(as_typed).collect::<Vec<_>>().join(",");
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        Value::Bool(_) | Value::Number(_) => Some(value.to_string().trim_end_matches(".0").to_owned()),
        Value::Array(parts) => Some(join(parts.iter().collect())),
        Value::Object(parts) => Some(join(parts.values().collect())),
    }
}

/// Declares a struct of options. An entry reads
///
/// ```text
/// /// The help. Later paragraphs are for the library's documentation only.
/// field: Type = default => Key::…("name");
/// ```
///
/// An entry without a default has an `Option` for its field. One with several keys is set by any one of them. A
/// stored result that lacks a field has its default.
macro_rules! declare_options {
    (@field $type:ty) => { Option<$type> };
    (@field $type:ty = $default:expr) => { $type };
    (@default) => { None };
    (@default $default:expr) => { $default };
    (
        $(#[$attribute:meta])*
        pub struct $name:ident {
            $($(#[doc = $doc:literal])+ $field:ident: $type:ty $(= $default:expr)? => $($key:expr),+;)+
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(default)]
        pub struct $name {
            $(pub(crate) $field: declare_options!(@field $type $(= $default)?),)+
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: declare_options!(@default $($default)?),)+ }
            }
        }

        #[allow(dead_code, reason = "only the library's users need every setter")]
        impl $name {$(
            $(#[doc = $doc])+
            $(#[doc = concat!("\n The default is `", stringify!($default), "`.")])?
            pub fn $field(self, $field: $type) -> Self {
                Self { $field: $field.into(), ..self }
            }
        )+}

        impl $crate::options::Declared for $name {
            const FIELDS: &[&str] = &[$(stringify!($field)),+];

            fn setters() -> Vec<$crate::options::Setter<Self>> {
                let mut setters = Vec::new();
                $(for key in [$($key),+] {
                    setters.push(key.setter(stringify!($field), &[$($doc),+], |all: &mut Self, value: Option<$type>| {
                        all.$field = value.map_or_else(|| Self::default().$field, Into::into);
                    }));
                })+
                setters
            }
        }
    };
}
pub(crate) use declare_options;

/// Declares an enum whose variants have the same names on the command line, in studies and in results.
macro_rules! choice {
    ($(#[$attribute:meta])* $name:ident { $($variants:tt)+ }) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum, serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "kebab-case")]
        #[non_exhaustive]
        pub enum $name { $($variants)+ }
    };
}
pub(crate) use choice;

/// Stores a type as the text that it displays and parses.
macro_rules! stored_as_text {
    ($name:ident) => {
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, out: S) -> std::result::Result<S::Ok, S::Error> {
                out.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(stored: D) -> std::result::Result<Self, D::Error> {
                <String as serde::Deserialize>::deserialize(stored)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use stored_as_text;

/// Reads a number that JSON has stored as null because it was NaN.
pub fn nan_for_null<'de, D: serde::Deserializer<'de>>(stored: D) -> Result<f64, D::Error> {
    serde::Deserialize::deserialize(stored).map(|number: Option<f64>| number.unwrap_or(f64::NAN))
}
