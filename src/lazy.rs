//! Values that are computed when they are first needed.

use std::sync::OnceLock;

use crate::error::Result;

/// A value that parallel work computes once.
///
/// No lock is held meanwhile: a rayon thread that waited on it might be the one needed to finish. Two callers may
/// therefore both compute it, and the first result is kept.
pub struct Lazy<T>(OnceLock<T>);

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> Lazy<T> {
    pub fn if_known(&self) -> Option<&T> {
        self.0.get()
    }

    pub fn get(&self, compute: impl FnOnce() -> T) -> &T {
        self.if_known().unwrap_or_else(|| self.keep(compute()))
    }

    /// A failure is not kept.
    pub fn try_get(&self, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
        match self.if_known() {
            Some(known) => Ok(known),
            None => Ok(self.keep(compute()?)),
        }
    }

    fn keep(&self, value: T) -> &T {
        self.0.get_or_init(|| value)
    }
}
