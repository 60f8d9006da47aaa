//! Limits on effort. Work is counted, not timed, so that answers do not vary with the machine's load.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::options::Options;

/// A shared meter. One unit of work is about one multiplication in a simplex row.
#[derive(Clone)]
pub(crate) struct Budget(Rc<Meter>);

struct Meter {
    spent: Cell<u64>,
    limit: Cell<u64>,
    deadline: Option<Instant>,
    cancelled: Arc<AtomicBool>,
}

/// Restores the previous limit when dropped.
#[must_use]
pub(crate) struct Allowance {
    budget: Budget,
    previous: u64,
}

impl Budget {
    pub(crate) fn new(options: &Options) -> Budget {
        let (deadline, cancelled) = (options.deadline, options.cancelled.clone());
        Budget(Rc::new(Meter { spent: Cell::new(0), limit: Cell::new(u64::MAX), deadline, cancelled }))
    }

    #[inline]
    pub(crate) fn spend(&self, work: usize) {
        self.0.spent.set(self.0.spent.get() + work as u64);
    }

    pub(crate) fn spent(&self) -> u64 {
        self.0.spent.get()
    }

    pub(crate) fn remaining(&self) -> u64 {
        self.0.limit.get().saturating_sub(self.spent())
    }

    /// Allows at most this much more work while the result lives.
    pub(crate) fn allow(&self, work: u64) -> Allowance {
        let previous = self.0.limit.get();
        self.0.limit.set(previous.min(self.spent().saturating_add(work)));
        Allowance { budget: self.clone(), previous }
    }

    pub(crate) fn is_exhausted(&self) -> bool {
        self.spent() >= self.0.limit.get() || self.is_out_of_time()
    }

    pub(crate) fn is_out_of_time(&self) -> bool {
        self.time_left().is_some_and(|left| left.is_zero())
    }

    pub(crate) fn time_left(&self) -> Option<Duration> {
        if self.0.cancelled.load(Ordering::Relaxed) {
            return Some(Duration::ZERO);
        }
        self.0.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }
}

impl Drop for Allowance {
    fn drop(&mut self) {
        self.budget.0.limit.set(self.previous);
    }
}
