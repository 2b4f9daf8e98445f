//! Work without the GIL, which shows its progress and stops on Ctrl-C or on an exception in a callback.
//!
//! The work runs on a pool of threads, while the calling thread watches for signals. The library's
//! parts cannot return errors, so a job that has to stop unwinds out of them.

use std::cell::{Cell, OnceCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::exception;

const TICK: Duration = Duration::from_millis(50);
/// Callbacks run on the pool, and Python counts on a main thread's stack.
const STACK_BYTES: usize = 16 << 20;

thread_local! {
    /// On a thread that calls us. Each has its own, so that one's Ctrl-C stops no other's work.
    static CREW: Cell<Option<Crew>> = const { Cell::new(None) };
    /// On the threads of a crew.
    static JOB: OnceCell<Arc<Job>> = const { OnceCell::new() };
}

struct Crew {
    /// A forked process has none of its parent's threads.
    process: u32,
    pool: Option<ThreadPool>,
    job: Arc<Job>,
}

/// What a crew is at, for one call after another.
#[derive(Default)]
struct Job {
    must_stop: AtomicBool,
    cause: Mutex<Option<PyErr>>,
    stage: Mutex<Option<Stage>>,
    done: AtomicUsize,
}

#[derive(Clone, Copy, PartialEq)]
struct Stage {
    name: &'static str,
    total: usize,
    unit: Unit,
}

/// What a stage's progress is counted in.
#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    /// Steps that the work itself reports.
    Steps,
    /// Values that a whole-network run quantizes.
    RunValues,
    /// Values that single nodes encode.
    NodeValues,
}

/// Runs `work` without the GIL. `progress` is called with the stage, the steps done and their total.
pub fn run<R: Send>(
    py: Python<'_>,
    progress: Option<&Py<PyAny>>,
    work: impl FnOnce() -> graphquant::Result<R> + Send,
) -> PyResult<R> {
    let mut work = Some(work);
    let mut result = None;
    oversee(py, progress, &mut || result = work.take().map(|work| work()))?;
    result.ok_or_else(|| PyRuntimeError::new_err("the work did not run"))?.map_err(exception)
}

fn oversee(
    py: Python<'_>,
    progress: Option<&Py<PyAny>>,
    work: &mut (dyn FnMut() + Send),
) -> PyResult<()> {
    let crew = Crew::take()?;
    let job = Arc::clone(&crew.job);
    let watch = |py: Python<'_>| {
        let report = progress.zip(job.report());
        let shown = report.map_or(Ok(()), |(show, report)| show.call1(py, report).map(drop));
        shown.and_then(|()| py.check_signals()).unwrap_or_else(|cause| job.stop(cause));
    };
    let outcome = py.detach(|| {
        let (sender, receiver) = mpsc::channel();
        crew.pool.as_ref()?.in_place_scope(|scope| {
            scope.spawn(move |_| _ = sender.send(catch_unwind(AssertUnwindSafe(work))));
            loop {
                match receiver.recv_timeout(TICK) {
                    Err(RecvTimeoutError::Timeout) if job.must_stop.load(Relaxed) => {}
                    Err(RecvTimeoutError::Timeout) => Python::attach(watch),
                    received => return received.ok(),
                }
            }
        })
    });
    if !job.must_stop.load(Relaxed) {
        job.done.store(usize::MAX, Relaxed);
        watch(py);
    }
    let cause = lock(&job.cause).take();
    CREW.set(Some(crew));
    match (cause, outcome) {
        (Some(cause), _) => Err(cause),
        (None, Some(Err(panic))) => {
            let owned = panic.downcast_ref::<String>().map(String::as_str);
            let message = owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
            Err(PyRuntimeError::new_err(format!("a fault in graphquant: {message}")))
        }
        _ => Ok(()),
    }
}

impl Crew {
    /// This thread's crew, with a fresh job.
    fn take() -> PyResult<Self> {
        let process = std::process::id();
        if let Some(crew) = CREW.take().filter(|crew| crew.process == process) {
            crew.job.must_stop.store(false, Relaxed);
            *lock(&crew.job.stage) = None;
            return Ok(crew);
        }
        let job = Arc::new(Job::default());
        let shared = Arc::clone(&job);
        let pool = ThreadPoolBuilder::new()
            .stack_size(STACK_BYTES)
            .start_handler(move |_| JOB.with(|own| _ = own.set(Arc::clone(&shared))))
            .build()
            .map_err(|error| PyRuntimeError::new_err(format!("cannot start threads: {error}")))?;
        Ok(Self { process, pool: Some(pool), job })
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        if self.process != std::process::id() {
            // Ending it would take locks that a lost thread may hold.
            std::mem::forget(self.pool.take());
        }
    }
}

impl Job {
    fn stop(&self, cause: PyErr) {
        lock(&self.cause).get_or_insert(cause);
        self.must_stop.store(true, Relaxed);
    }

    fn report(&self) -> Option<(&'static str, usize, usize)> {
        let Stage { name, total, .. } = (*lock(&self.stage))?;
        Some((name, self.done.load(Relaxed).min(total), total))
    }
}

fn lock<V>(mutex: &Mutex<V>) -> MutexGuard<'_, V> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Leaves the work here if the job has to stop, and else hands the job to `note`.
fn checkpoint(note: impl FnOnce(&Job)) {
    JOB.with(|job| match job.get() {
        // Unlike a panic, this prints nothing.
        Some(job) if job.must_stop.load(Relaxed) => resume_unwind(Box::new(())),
        Some(job) => note(job),
        None => {}
    });
}

/// Leaves the work if the job has to stop.
pub fn check() {
    checkpoint(|_| {});
}

/// Says that the work has done so much of a stage.
pub fn report(name: &'static str, done: usize, total: usize, unit: Unit) {
    checkpoint(|job| {
        *lock(&job.stage) = Some(Stage { name, total, unit });
        job.done.store(done, Relaxed);
    });
}

/// Adds to the progress, if that is counted in this unit.
pub fn count(unit: Unit, count: usize) {
    checkpoint(|job| {
        if lock(&job.stage).is_some_and(|stage| stage.unit == unit) {
            job.done.fetch_add(count, Relaxed);
        }
    });
}

/// Calls the user's code from within a job. An exception stops the job, and reaches its caller.
pub fn call_back<R>(call: impl FnOnce(Python<'_>) -> PyResult<R>) -> R {
    check();
    Python::attach(call).unwrap_or_else(|cause| {
        checkpoint(|job| job.stop(cause));
        resume_unwind(Box::new(()))
    })
}
