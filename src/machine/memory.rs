//! How much memory this process may use, and the refusal of work that needs more.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use sysinfo::System;

use super::addresses::{Shortage, own_figure, shortage};
use crate::error::{Result, ensure};

struct Limits {
    installed: Option<f64>,
    /// That of a scheduler's job or of a container.
    group: Option<f64>,
}

static LIMITS: LazyLock<Limits> = LazyLock::new(|| {
    let installed = System::new().ok().map(|mut system| {
        system.refresh_memory();
        system.total_memory() as f64
    });
    let membership = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    Limits {
        installed: installed.filter(|&bytes| bytes > 0.0),
        group: group_limit(&membership, Path::new("/sys/fs/cgroup")),
    }
});

/// The lowest limit of any control group that `membership` lists, or of a group above it. Both versions count.
fn group_limit(membership: &str, mount: &Path) -> Option<f64> {
    let mut files = Vec::new();
    for line in membership.lines() {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            if controllers.is_empty() {
                files.extend(["", "unified"].map(|root| mount.join(root).join(group).join("memory.max")));
            } else if controllers.split(',').any(|controller| controller == "memory") {
                files.push(mount.join(controllers).join(group).join("memory.limit_in_bytes"));
            }
        }
    }
    files.iter().filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok()).reduce(f64::min)
}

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
        1024.0 * own_figure("status", "RssAnon:").unwrap_or(0.0),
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
    match bytes {
        ..1e9 => format!("{:.2} GB", bytes / 1e9),
        ..1e12 => format!("{:.1} GB", bytes / 1e9),
        ..1e16 => format!("{:.1} TB", bytes / 1e12),
        ..1e300 => format!("{:.1e} TB", bytes / 1e12),
        _ => "1e288 TB or more".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_above_a_job_counts_in_both_versions() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("slurm/memory.max", "8000\n"),
            ("slurm/job/memory.max", "2000\n"),
            ("slurm/job/step/memory.max", "max\n"),
            ("slurm/other/memory.max", "10\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/pbs/7/memory.limit_in_bytes", "3000\n"),
        ] {
            fs::create_dir_all(mount.path().join(file).parent().unwrap()).unwrap();
            fs::write(mount.path().join(file), limit).unwrap();
        }
        assert_eq!(group_limit("0::/slurm/job/step\n", mount.path()), Some(2000.0));
        assert_eq!(
            group_limit("5:cpu:/slurm/other\n4:memory:/pbs/7/task\n0::/\n", mount.path()),
            Some(3000.0)
        );
        assert_eq!(group_limit("0::/\n", mount.path()), None);
    }
}
