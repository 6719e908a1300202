//! How much memory this process may use, and the refusal of work that needs more.

use std::sync::LazyLock;

use bytesize::ByteSize;
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use super::addresses::{Shortage, own_bytes, shortage};
use crate::error::{Result, ensure};

struct Limits {
    installed: Option<f64>,
    /// The limit of a scheduler's job or of a container.
    group: Option<f64>,
}

static LIMITS: LazyLock<Limits> = LazyLock::new(|| {
    let Ok(mut system) = System::new() else { return Limits { installed: None, group: None } };
    system.refresh_memory();
    let group = sysinfo::get_current_pid().ok().and_then(|own| {
        system.refresh_processes_specifics(
            ProcessesToUpdate::Some(&[own]),
            false,
            ProcessRefreshKind::nothing().without_tasks(),
        );
        Some(system.process(own)?.cgroup_limits()?.total_memory as f64)
    });
    Limits { installed: Some(system.total_memory() as f64).filter(|&bytes| bytes > 0.0), group }
});

/// The bytes installed, or the control group's limit if that is lower.
pub fn size() -> Option<f64> {
    LIMITS.installed.into_iter().chain(LIMITS.group).reduce(f64::min)
}

/// Refuses work that is estimated to need more memory, all told, than this process may have.
pub fn ensure_memory(what: &str, bytes: f64) -> Result<()> {
    ensure_room(what, bytes, 0.0, rayon::current_num_threads())
}

/// Refuses work that is estimated to need so many bytes beyond those that the process holds now, if it may not.
pub fn ensure_more_memory(what: &str, bytes: f64) -> Result<()> {
    ensure_room(
        what,
        bytes,
        own_bytes(|status| status.rssanon).unwrap_or(0) as f64,
        rayon::current_num_threads(),
    )
}

pub(super) fn ensure_room(what: &str, bytes: f64, held: f64, threads: usize) -> Result<()> {
    const ASSUMED_IF_UNKNOWN: f64 = 1e12;
    let check = |needed: f64, kind: &str, whose: &str, limit: Option<f64>| {
        let limit = limit.unwrap_or(f64::INFINITY);
        ensure!(
            needed <= limit,
            TooLarge,
            "{what} would need an estimated {} of {kind}, and {whose} {}",
            describe_bytes(needed),
            describe_bytes(limit)
        );
        Ok(())
    };
    check(bytes + held, "memory", "this machine has", LIMITS.installed.or(Some(ASSUMED_IF_UNKNOWN)))?;
    check(bytes + held, "memory", "this job or container is limited to", LIMITS.group)?;
    let Some(Shortage { flag, needed, limit }) = shortage(bytes, threads) else { return Ok(()) };
    check(
        needed,
        &format!("virtual memory with what is mapped already (ulimit {flag})"),
        "ulimit allows",
        Some(limit),
    )
}

fn describe_bytes(bytes: f64) -> String {
    format!(
        "{}{}",
        ByteSize(bytes as u64).display().si(),
        if bytes > u64::MAX as f64 { " or more" } else { "" }
    )
}
