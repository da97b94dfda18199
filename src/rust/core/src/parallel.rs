//! Threads and cancellation.
//!
//! Threads are scoped to one call. A pool that outlived the call would hang a
//! process that is forked later.

use crate::failure::{Failure, Result};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, TryLockError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

/// Often enough to feel immediate, seldom enough to cost nothing.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// Starting a thread can take as long as sorting, or quickly fitting, this many rows.
pub(crate) const THREADED_FROM: usize = 15_000;

/// A request to stop, which only the thread that made this value can detect.
pub struct Stop {
    requested: AtomicBool,
    poll: fn() -> bool,
    owner: ThreadId,
    started: Instant,
    polled_ms: AtomicU64,
    passes: AtomicUsize,
    report: fn(usize),
}

impl Stop {
    /// `poll` says whether to stop. It is called on the current thread only.
    pub fn new(poll: fn() -> bool) -> Self {
        Self {
            requested: AtomicBool::new(false),
            poll,
            owner: thread::current().id(),
            started: Instant::now(),
            polled_ms: AtomicU64::new(0),
            passes: AtomicUsize::new(0),
            report: |_| (),
        }
    }

    /// `report` is told the number of passes over the data before each poll.
    pub fn reporting(self, report: fn(usize)) -> Self {
        Self { report, ..self }
    }

    /// Counts a pass over the data.
    pub fn count_pass(&self) {
        self.passes.fetch_add(1, Relaxed);
    }

    /// Fails with [`Failure::Interrupted`] once a stop has been requested.
    pub fn check(&self) -> Result<()> {
        let now = self.started.elapsed().as_millis() as u64;
        let due = now >= self.polled_ms.load(Relaxed) + POLL_INTERVAL.as_millis() as u64;
        if due && thread::current().id() == self.owner {
            self.polled_ms.store(now, Relaxed);
            (self.report)(self.passes.load(Relaxed));
            if (self.poll)() {
                self.requested.store(true, Relaxed);
            }
        }
        if self.requested.load(Relaxed) {
            return Err(Failure::Interrupted);
        }
        Ok(())
    }
}

/// A value that one thread makes while the others wait. They go on checking for a stop, since
/// one of them may be the only thread that can detect it.
pub struct Shared<T> {
    value: OnceLock<T>,
    making: Mutex<()>,
}

impl<T> Default for Shared<T> {
    fn default() -> Self {
        Self { value: OnceLock::new(), making: Mutex::new(()) }
    }
}

impl<T> Shared<T> {
    /// The value, from `make` if no thread has begun it.
    pub fn get(&self, stop: &Stop, make: impl FnOnce() -> T) -> Result<&T> {
        loop {
            if let Some(value) = self.value.get() {
                return Ok(value);
            }
            match self.making.try_lock() {
                Err(TryLockError::WouldBlock) => stop.check()?,
                _guard => return Ok(self.value.get_or_init(make)),
            }
            thread::sleep(Duration::from_micros(20));
        }
    }
}

/// Runs independent tasks on a number of threads.
#[derive(Clone, Copy)]
pub struct Runner<'a> {
    /// The most threads to use, the calling one included.
    pub threads: usize,
    /// Checked between tasks.
    pub stop: &'a Stop,
}

impl<'a> Runner<'a> {
    /// A runner on the calling thread alone.
    pub fn alone(stop: &'a Stop) -> Self {
        Self { threads: 1, stop }
    }

    /// The same runner on that thread alone.
    pub fn serial(self) -> Self {
        Self::alone(self.stop)
    }

    /// The runner for light work on so many rows.
    pub fn for_rows(self, rows: usize) -> Self {
        if rows < THREADED_FROM {
            self.serial()
        } else {
            self
        }
    }

    /// The values of two tasks. On one thread a failure of the first spares the second.
    pub fn both<A: Send, B: Send>(
        self,
        first: impl Fn() -> Result<A> + Sync,
        second: impl Fn() -> Result<B> + Sync,
    ) -> Result<(A, B)> {
        if self.threads < 2 {
            return Ok((first()?, second()?));
        }
        let done = self.map(2, |task| ((task == 0).then(&first), (task == 1).then(&second)))?;
        match <[_; 2]>::try_from(done) {
            Ok([(Some(first), _), (_, Some(second))]) => Ok((first?, second?)),
            _ => unreachable!("each task has run"),
        }
    }

    /// `task(0), …, task(count − 1)` in order, whatever thread ran each.
    pub fn map<T: Send>(self, count: usize, task: impl Fn(usize) -> T + Sync) -> Result<Vec<T>> {
        let next = AtomicUsize::new(0);
        let work = || {
            let mut done = Vec::new();
            loop {
                let index = next.fetch_add(1, Relaxed);
                if index >= count || self.stop.check().is_err() {
                    return done;
                }
                done.push((index, task(index)));
            }
        };
        let caller = thread::current();
        let finished = AtomicUsize::new(0);
        let assist = || {
            let done = work();
            finished.fetch_add(1, Relaxed);
            caller.unpark();
            done
        };
        let mut done = thread::scope(|scope| {
            // A thread that the system refuses leaves its share to the others.
            let workers: Vec<_> = (1..self.threads.min(count))
                .filter_map(|_| thread::Builder::new().spawn_scoped(scope, assist).ok())
                .collect();
            let mut done = work();
            while finished.load(Relaxed) < workers.len()
                && !workers.iter().all(|worker| worker.is_finished())
                && self.stop.check().is_ok()
            {
                thread::park_timeout(POLL_INTERVAL);
            }
            for worker in workers {
                match worker.join() {
                    Ok(part) => done.extend(part),
                    Err(panic) => std::panic::resume_unwind(panic),
                }
            }
            done
        });
        self.stop.check()?;
        done.sort_unstable_by_key(|(index, _)| *index);
        Ok(done.into_iter().map(|(_, value)| value).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order() {
        let stop = &Stop::new(|| false);
        let squares = Runner { threads: 3, stop }.map(500, |i| i * i).unwrap();
        assert_eq!(squares, (0..500).map(|i| i * i).collect::<Vec<_>>());
    }

    #[test]
    fn two_tasks_give_both_values_or_the_first_failure() {
        for threads in [1, 2] {
            let runner = Runner { threads, stop: &Stop::new(|| false) };
            let fails = |failure: Failure| move || Err::<(), _>(failure.clone());
            assert_eq!(runner.both(|| Ok(1), || Ok("two")), Ok((1, "two")));
            assert_eq!(runner.both(|| Ok(1), fails(Failure::NoCure)), Err(Failure::NoCure));
            let both = runner.both(fails(Failure::Collapse), fails(Failure::NoCure));
            assert_eq!(both, Err(Failure::Collapse));
        }
    }

    #[test]
    fn a_thread_that_waits_for_a_shared_value_still_detects_a_stop() {
        let (stop, shared, begun) = (Stop::new(|| true), Shared::default(), AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| {
                shared.get(&stop, || {
                    begun.store(true, Relaxed);
                    while stop.check().is_ok() {}
                    thread::sleep(POLL_INTERVAL);
                })
            });
            while !begun.load(Relaxed) {
                thread::yield_now();
            }
            assert_eq!(shared.get(&stop, || ()), Err(Failure::Interrupted));
        });
    }

    #[test]
    fn a_stop_ends_the_work_early() {
        let stop = &Stop::new(|| true);
        let ran = AtomicUsize::new(0);
        let result = Runner { threads: 2, stop }.map(5_000, |_| {
            ran.fetch_add(1, Relaxed);
            thread::sleep(Duration::from_millis(2));
        });
        assert_eq!(result, Err(Failure::Interrupted));
        assert!(ran.load(Relaxed) < 2_500);
    }
}
