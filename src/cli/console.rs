//! Standard output and standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::error::{Error, Result};

/// Writes to standard output. A reader that has gone, as `head` does, is no fault.
pub fn print(text: impl Display) -> Result<()> {
    let mut out = io::stdout().lock();
    match write!(out, "{text}").and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::io(Path::new("standard output"))(cause))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, if it can.
pub fn remark(text: impl Display) {
    _ = writeln!(io::stderr(), "{text}");
}

/// A line of progress on standard error, which shows only on a terminal and is erased when dropped.
pub fn progress(template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner());
    let bar = ProgressBar::new_spinner().with_style(style).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}

pub fn spinner() -> ProgressBar {
    progress("{spinner} {elapsed} {wide_msg}")
}
