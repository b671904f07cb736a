//! Makes results in parallel, a few ahead of a consumer that needs them in order.
//!
//! No thread waits for another. Whichever finishes the result that is next in line runs the consumer,
//! and each result that is consumed starts the work on a later one.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::ScopeFifo;

use crate::base::error::Result;

/// At most this many results for each thread are in memory at once.
const AHEAD_PER_THREAD: usize = 2;

/// Calls `make` for each item, and gives the results to `consume` in the items' order, as many at a
/// time as are ready. It stops at the consumer's first error.
pub fn make_ahead<T: Sync, R: Send>(
    items: &[T],
    make: impl Fn(&T) -> R + Sync,
    mut consume: impl FnMut(Vec<R>) -> Result<()> + Send,
) -> Result<()> {
    let work = Work {
        items,
        make: &make,
        ahead: AHEAD_PER_THREAD * rayon::current_num_threads(),
        queue: Mutex::new(Queue {
            ready: BTreeMap::new(),
            next: 0,
            consumer: Some(&mut consume),
            outcome: Ok(()),
        }),
    };
    rayon::scope_fifo(|scope| (0..work.ahead).for_each(|index| work.start(index, scope)));
    std::mem::replace(&mut work.queue().outcome, Ok(()))
}

type Consumer<'a, R> = &'a mut (dyn FnMut(Vec<R>) -> Result<()> + Send);

struct Work<'a, T, R> {
    items: &'a [T],
    make: &'a (dyn Fn(&T) -> R + Sync),
    ahead: usize,
    queue: Mutex<Queue<'a, R>>,
}

struct Queue<'a, R> {
    /// By the index of the item.
    ready: BTreeMap<usize, R>,
    /// The index of the first result that the consumer has not been given.
    next: usize,
    /// Missing while a thread runs it, and after it has failed.
    consumer: Option<Consumer<'a, R>>,
    outcome: Result<()>,
}

impl<'a, T: Sync, R: Send> Work<'a, T, R> {
    fn queue(&self) -> MutexGuard<'_, Queue<'a, R>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn start<'s>(&'s self, index: usize, scope: &ScopeFifo<'s>) {
        let Some(item) = self.items.get(index) else {
            return;
        };
        scope.spawn_fifo(move |scope| {
            let result = (self.make)(item);
            self.queue().ready.insert(index, result);
            self.consume_what_is_ready(scope);
        });
    }

    fn consume_what_is_ready<'s>(&'s self, scope: &ScopeFifo<'s>) {
        loop {
            let mut queue = self.queue();
            let first = queue.next;
            if !queue.ready.contains_key(&first) {
                return;
            }
            let Some(consume) = queue.consumer.take() else {
                return;
            };
            let results: Vec<R> = (first..)
                .map_while(|index| queue.ready.remove(&index))
                .collect();
            let end = first + results.len();
            queue.next = end;
            drop(queue);

            if let Err(error) = consume(results) {
                self.queue().outcome = Err(error);
                return;
            }
            self.queue().consumer = Some(consume);
            (first..end).for_each(|index| self.start(index + self.ahead, scope));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use rayon::prelude::*;

    use super::*;
    use crate::base::error::Error;

    #[test]
    fn results_come_in_order_and_never_far_ahead_until_the_consumer_fails() {
        let items: Vec<usize> = (0..1000).collect();
        for (threads, limit) in [(1, 1000), (5, 1000), (5, 300)] {
            let started = AtomicUsize::new(0);
            let make = |&item: &usize| {
                started.fetch_add(1, Ordering::SeqCst);
                (0..item).into_par_iter().count()
            };
            let mut consumed = Vec::new();
            let consume = |results: Vec<usize>| {
                assert!(
                    started.load(Ordering::SeqCst) <= consumed.len() + AHEAD_PER_THREAD * threads
                );
                consumed.par_extend(results);
                if consumed.len() > limit {
                    return Err(Error::setting("limit", "it is passed"));
                }
                Ok(())
            };
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            let outcome = pool.unwrap().install(|| make_ahead(&items, make, consume));
            assert_eq!(outcome.is_ok(), limit == items.len());
            assert!((limit..=limit + AHEAD_PER_THREAD * threads).contains(&consumed.len()));
            assert_eq!(consumed, items[..consumed.len()]);
        }
    }
}
