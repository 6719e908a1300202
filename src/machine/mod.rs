//! The machine that we run on: its memory, its threads and its name in results.

mod addresses;
mod memory;
mod peak;

use serde::{Deserialize, Serialize};
use sysinfo::{CpuRefreshKind, System};

use crate::error::{Error, Result, ensure};
pub use memory::{ensure_memory, ensure_more_memory};
pub use peak::{peak_bytes, with_peak};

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
            memory_gib: memory::size()
                .map_or(0.0, |bytes| (bytes / f64::from(1 << 30) * 10.0).round() / 10.0),
            system: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
        }
    }
}

impl std::fmt::Display for Machine {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}, {} cores, {} GiB, {}", self.processor, self.cores, self.memory_gib, self.system)
    }
}

pub fn check_threads(threads: usize) -> Result<()> {
    let allowed = (1..=MOST_THREADS).contains(&threads);
    ensure!(allowed, Invalid, "the number of threads must be from 1 to {MOST_THREADS}, but is {threads}");
    Ok(())
}

/// Runs `work` on a pool of so many threads, or on the current pool.
pub fn with_threads<T: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if threads.is_some() { on_new_pool(threads, work) } else { rayon::scope(|_| work()) }
}

/// Runs `work` on a pool of so many threads, or of one for each core.
pub fn on_new_pool<T: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    new_pool(threads)?.install(work)
}

/// A pool of so many threads, or of one for each core. They have all started.
pub fn new_pool(threads: Option<usize>) -> Result<rayon::ThreadPool> {
    threads.map(check_threads).transpose()?;
    let count = threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    memory::ensure_room(&format!("starting {count} threads"), 0.0, 0.0, count)?;
    let refuse = |cause| {
        Error::Invalid(format!("cannot start the threads: {cause}; lower --threads, or raise ulimit"))
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build().map_err(refuse)?;
    // Each thread maps memory as it starts, which must count when the work checks for room.
    pool.broadcast(|_| ());
    Ok(pool)
}
