//! Running Rust without the GIL, so that Ctrl-C and a callback's exception stop it.

use std::collections::btree_map::{BTreeMap, Entry};
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::ThreadPool;

/// How long Ctrl-C may go unseen.
const PATIENCE: Duration = Duration::from_millis(30);

/// How many threads some work may use. None is one for each core.
pub type Threads = Option<usize>;

pub fn value_error(error: bilap::Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// What the waiting thread shares with the work.
#[derive(Default)]
pub struct Control {
    is_stopped: AtomicBool,
    /// The number of callbacks under way.
    calls: AtomicUsize,
    /// The first exception.
    exception: Mutex<Option<PyErr>>,
}

impl Control {
    /// Calls Python, unless the work is to stop. An exception stops it. Returns whether the call succeeded.
    pub fn call(&self, callback: impl FnOnce(Python) -> PyResult<()>) -> bool {
        self.calls.fetch_add(1, SeqCst);
        let has_succeeded = !self.is_stopped.load(SeqCst)
            && Python::attach(|py| callback(py).map_err(|exception| self.stop(exception)).is_ok());
        self.calls.fetch_sub(1, SeqCst);
        has_succeeded
    }

    pub fn flow(&self) -> ControlFlow<()> {
        if self.is_stopped.load(SeqCst) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn stop(&self, exception: PyErr) {
        self.exception.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(exception);
        self.is_stopped.store(true, SeqCst);
    }

    /// The exception that stopped the work, once no callback is left that could outlive the interpreter.
    fn take_exception(&self, py: Python) -> Option<PyErr> {
        let exception = self.exception.lock().unwrap_or_else(PoisonError::into_inner).take()?;
        self.is_stopped.store(true, SeqCst);
        py.detach(|| {
            while self.calls.load(SeqCst) > 0 {
                std::thread::sleep(Duration::from_millis(1));
            }
        });
        Some(exception)
    }
}

/// Runs `work` on threads of its own, while this one listens for signals.
///
/// An exception is raised at once. The work is then left to end by itself, at its next stage or iteration.
pub fn run<T: Send + 'static>(
    py: Python,
    threads: Threads,
    work: impl FnOnce(&Arc<Control>) -> bilap::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (control, (sender, mut receiver)) = (Arc::<Control>::default(), mpsc::channel());
    let shared = control.clone();
    py.detach(|| outside_pools(|| bilap::new_pool(threads))).map_err(value_error)?.spawn(move || {
        // After a panic, which is a bug, the sender is dropped without a result.
        if let Ok(result) = catch_unwind(AssertUnwindSafe(|| work(&shared))) {
            _ = sender.send(result);
        }
    });
    loop {
        let waiting = &mut receiver;
        let outcome = py.detach(move || waiting.recv_timeout(PATIENCE));
        if let Err(interruption) = py.check_signals() {
            control.stop(interruption);
        }
        if let Some(exception) = control.take_exception(py) {
            return Err(exception);
        }
        match outcome {
            Ok(result) => return result.map_err(value_error),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("bilap has failed within; please report this"));
            }
        }
    }
}

/// Runs short `work` on threads that are kept. Those of rayon's global pool would be missing after a fork.
pub fn run_briefly<T: Send>(py: Python, threads: Threads, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    /// By the process and the number of threads.
    static KEPT: Mutex<BTreeMap<(u32, Threads), &ThreadPool>> = Mutex::new(BTreeMap::new());
    let on_kept_pool = || {
        let pool =
            match KEPT.lock().unwrap_or_else(PoisonError::into_inner).entry((std::process::id(), threads)) {
                Entry::Occupied(kept) => *kept.get(),
                Entry::Vacant(place) => *place.insert(Box::leak(Box::new(bilap::new_pool(threads)?))),
            };
        Ok(pool.install(work))
    };
    py.detach(|| outside_pools(on_kept_pool)).map_err(value_error)
}

/// Runs `wait` on a thread that belongs to no pool.
///
/// A callback runs on a thread of a solve's pool, and may call bilap again. While such a thread waits for another
/// pool, rayon gives it more of the solve's work, which would call the callback within itself.
fn outside_pools<T: Send>(wait: impl FnOnce() -> T + Send) -> T {
    if rayon::current_thread_index().is_none() {
        return wait();
    }
    std::thread::scope(|scope| scope.spawn(wait).join()).unwrap_or_else(|panic| resume_unwind(panic))
}
