//! The limits of `ulimit -v` and `ulimit -d`. Beyond them there is no swapping, only an abort.
//!
//! They count what is mapped, by whomever: an interpreter, its libraries, each thread's stack, and an allocator's reserve.
//! So that is measured, and not estimated.

use procfs_core::FromRead;
use procfs_core::process::{LimitValue, Limits, Status};

/// The allocator's address space for a byte in use, with an allowance for the estimates' error.
const PER_BYTE: f64 = 1.6;
/// For what no estimate counts, and for the steps in which an allocator maps.
const ALLOWANCE: f64 = 6.4e7;
/// A thread's stack and first pages, and the most that an allocator sets aside for it once it has work.
const PER_THREAD: [f64; 2] = [3e6, 1.6e7];

/// A figure of Linux's table `status`, in KiB.
type Figure = fn(&Status) -> Option<u64>;

pub struct Shortage {
    pub flag: &'static str,
    /// Bytes in all.
    pub needed: f64,
    pub limit: f64,
}

/// The limit that leaves no room for so many more bytes on so many threads. A program may change its limits, so they are read anew.
pub fn shortage(bytes: f64, threads: usize) -> Option<Shortage> {
    let [idle, working] = PER_THREAD.map(|each| each * threads as f64);
    let wanted = ALLOWANCE + PER_BYTE * bytes + idle + working.min(bytes);
    // A reserve in small pieces is no use for a large vector.
    let piece = (bytes / 2.0).max(8e6);
    let limits = Limits::from_file("/proc/self/limits").ok()?;
    let bounds: [(_, Figure, _); 2] = [
        (limits.max_address_space, |status| status.vmsize, "-v"),
        (limits.max_data_size, |status| status.vmdata, "-d"),
    ];
    bounds.into_iter().find_map(|(limit, usage, flag)| {
        let LimitValue::Value(limit) = limit.soft_limit else { return None };
        let (limit, mapped) = (limit as f64, || own_bytes(usage).unwrap_or(0) as f64);
        let needed = mapped() + wanted;
        let fits = needed <= limit || (wanted <= limit && is_in_reserve(needed - limit, piece, mapped));
        (!fits).then_some(Shortage { flag, needed, limit })
    })
}

/// Whether the allocator can give so many bytes from what it has mapped already. They are never touched.
fn is_in_reserve(bytes: f64, piece: f64, mapped: impl Fn() -> f64) -> bool {
    let (before, mut pieces) = (mapped(), Vec::new());
    (0..(bytes / piece).ceil() as usize).all(|_| {
        let mut room = Vec::<u8>::new();
        let is_given = room.try_reserve_exact(piece as usize).is_ok();
        pieces.push(std::hint::black_box(room));
        is_given && mapped() < before + piece / 2.0
    })
}

/// A figure of this process's memory, in bytes. Only Linux tells it.
pub fn own_bytes(figure: Figure) -> Option<u64> {
    Some(1024 * figure(&Status::from_file("/proc/self/status").ok()?)?)
}
