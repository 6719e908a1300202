//! The machine that we run on: its memory, its threads and its name in results.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use sysinfo::{CpuRefreshKind, System};

use crate::error::{Error, Result, ensure};

const MOST_THREADS: usize = 1024;

/// What a stored result says of the machine that produced it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Machine {
    pub processor: String,
    pub cores: usize,
    pub memory_gib: f64,
    pub system: String,
}

impl Machine {
    pub fn current() -> Self {
        let processor = System::new().ok().and_then(|mut system| {
            system.refresh_cpu_list(CpuRefreshKind::nothing());
            system.cpus().first().map(|cpu| cpu.brand().trim().to_owned())
        });
        Self {
            processor: processor.unwrap_or_else(|| "unknown".to_owned()),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            memory_gib: memory().map_or(0.0, |bytes| (bytes / f64::from(1 << 30) * 10.0).round() / 10.0),
            system: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
        }
    }
}

impl std::fmt::Display for Machine {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}, {} cores, {} GiB, {}", self.processor, self.cores, self.memory_gib, self.system)
    }
}

/// The bytes of memory installed, or the container's limit if that is lower.
fn memory() -> Option<f64> {
    static MEMORY: OnceLock<Option<f64>> = OnceLock::new();
    *MEMORY.get_or_init(|| {
        let mut system = System::new().ok()?;
        system.refresh_memory();
        let limit = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
        Some(system.total_memory().min(limit) as f64).filter(|&bytes| bytes > 0.0)
    })
}

/// Refuses work whose estimated memory the machine does not have.
pub fn ensure_memory(what: &str, bytes: f64) -> Result<()> {
    const ASSUMED_IF_UNKNOWN: f64 = 1e12;
    let available = memory().unwrap_or(ASSUMED_IF_UNKNOWN);
    ensure!(
        bytes <= available,
        TooLarge,
        "{what} would need an estimated {} of memory, and this machine has {}",
        describe_bytes(bytes),
        describe_bytes(available)
    );
    Ok(())
}

fn describe_bytes(bytes: f64) -> String {
    match bytes {
        ..1e12 => format!("{:.1} GB", bytes / 1e9),
        ..1e16 => format!("{:.1} TB", bytes / 1e12),
        ..1e300 => format!("{:.1e} TB", bytes / 1e12),
        _ => "1e288 TB or more".to_owned(),
    }
}

/// Runs `work` on a pool of so many threads, or on the current pool.
pub fn with_threads<T: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let Some(threads) = threads else { return rayon::scope(|_| work()) };
    let allowed = (1..=MOST_THREADS).contains(&threads);
    ensure!(allowed, Invalid, "the number of threads must be from 1 to {MOST_THREADS}, but is {threads}");
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|cause| Error::Invalid(format!("cannot start {threads} threads: {cause}")))?.install(work)
}
