//! The peak of this process's resident memory. Only Linux tells it.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use super::addresses::own_bytes;

/// The peak since the process began.
pub fn peak_bytes() -> Option<u64> {
    own_bytes(|status| status.vmhwm)
}

/// Runs one of several jobs, and gives the peak during it.
///
/// The kernel's mark tells that only if it rises, and resetting it would mislead other tools. So a thread samples too.
pub fn with_peak<T>(work: impl FnOnce() -> T) -> (T, Option<u64>) {
    const INTERVAL: Duration = Duration::from_millis(10);
    // mimalloc holds on to what was freed for a second or more, but returns it at once if a request fails.
    rayon::broadcast(|_| {
        let mut room = Vec::<u8>::new();
        _ = room.try_reserve_exact(isize::MAX as usize);
        std::hint::black_box(room);
    });
    let (before, (running, ended)) = (peak_bytes(), channel::<()>());
    let sample = move || {
        let mut most = None;
        while ended.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
            most = most.max(own_bytes(|status| status.vmrss));
        }
        most.max(own_bytes(|status| status.vmrss))
    };
    std::thread::scope(|scope| {
        let sampler = std::thread::Builder::new().spawn_scoped(scope, sample);
        let outcome = work();
        drop(running);
        let sampled = sampler.ok().and_then(|sampler| sampler.join().ok()?);
        (outcome, peak_bytes().filter(|&mark| Some(mark) > before).or(sampled))
    })
}
