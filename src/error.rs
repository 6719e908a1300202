//! The one error type of the crate.

use std::path::{Path, PathBuf};

/// What went wrong. Every message names its cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option, a size or a combination of options is not allowed.
    #[error("{0}")]
    Invalid(String),
    /// A mesh is malformed, or is not a conforming mesh of simplices.
    #[error("{0}")]
    Mesh(String),
    /// A formula does not parse.
    #[error("{message} at column {column}\n  {formula}\n  {caret:>column$}", caret = "^")]
    #[non_exhaustive]
    Formula {
        /// The text as it was given.
        formula: String,
        /// Where the fault is, in characters from 1.
        column: usize,
        /// What the fault is.
        message: String,
    },
    /// The problem does not fit in memory or in 32-bit indices.
    #[error("{0}")]
    TooLarge(String),
    /// A matrix or a preconditioner that must be positive definite is not.
    #[error("the {0} is not positive definite")]
    NotPositiveDefinite(&'static str),
    /// A computation left the range of floating-point numbers, or a factorization failed.
    #[error("{0}")]
    Numerical(String),
    /// The input is sound, but rounding stopped the solve. The message names a cell and a remedy.
    #[error("{0}")]
    Rounding(String),
    /// The load or a coefficient has a feature that the mesh does not see. The message names its place and a remedy.
    #[error("{message}")]
    #[non_exhaustive]
    Unresolved {
        /// What the feature is.
        message: String,
        /// The cells that must be refined for it.
        cells: Vec<usize>,
    },
    /// A callback stopped the work before it had a result.
    #[error("stopped by the caller")]
    Stopped,
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The operating system's reason.
        source: std::io::Error,
    },
}

/// A result that fails with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// Whether the input is sound, and only this mesh or double precision cannot solve it.
    pub(crate) fn is_failure_to_solve(&self) -> bool {
        matches!(self, Self::Rounding(_) | Self::Unresolved { .. })
    }

    /// Attaches `path` to an I/O error, for use with `map_err`.
    pub(crate) fn io(path: &Path) -> impl Fn(std::io::Error) -> Self + '_ {
        move |source| Self::Io { path: path.to_owned(), source }
    }
}

/// Returns the named kind of [`Error`] with a formatted message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $kind:ident, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Error::$kind(format!($($message)+)));
        }
    }};
}
pub(crate) use ensure;
