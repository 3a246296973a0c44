//! A single-threaded executor under virtual time.
//!
//! tokio's paused clock cannot serve: it rounds sleeps up to a millisecond and fires shorter timers
//! out of order. Wakers here are real, so `tokio::sync` and `tokio::select! { biased; .. }` work in
//! tasks, provided that the executor runs outside a tokio runtime, whose budget would stall them.

use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Wake, Waker};

use tracing::Span;

use crate::clock::TaskId;
use crate::{Clock, prefetch};

/// The future of one task.
pub type Actor = Pin<Box<dyn Future<Output = ()>>>;

/// Polls tasks in the order they were woken. Its owner moves the [`Clock`] between calls.
#[derive(Default)]
pub struct Executor {
    clock: Clock,
    tasks: Vec<Task>,
    woken: Arc<Woken>,
    running: Option<TaskId>,
}

struct Task {
    future: Option<Actor>,
    waker: Waker,
}

/// Tasks woken through a [`Waker`], which must be `Send` and so cannot reach the clock.
#[derive(Default)]
struct Woken {
    any: AtomicBool,
    tasks: Mutex<Vec<TaskId>>,
}

struct TaskWaker {
    task: TaskId,
    woken: Arc<Woken>,
}

impl Wake for TaskWaker {
    fn wake(self: Arc<Self>) {
        self.woken.tasks.lock().unwrap_or_else(PoisonError::into_inner).push(self.task);
        self.woken.any.store(true, Ordering::Release);
    }
}

impl Executor {
    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// Adds a task that is ready at once. It is always polled inside `span`.
    pub fn spawn(&mut self, span: Span, future: impl Future<Output = ()> + 'static) {
        self.spawn_boxed(span, Box::pin(future));
    }

    /// Like [`spawn`](Self::spawn). Returns the task's number, counted in the order of spawning.
    pub fn spawn_boxed(&mut self, span: Span, mut future: Actor) -> usize {
        let task = TaskId::try_from(self.tasks.len()).expect("fewer than 2^32 tasks");
        if !span.is_disabled() {
            future = Box::pin(tracing::Instrument::instrument(future, span));
        }
        let waker = Waker::from(Arc::new(TaskWaker { task, woken: self.woken.clone() }));
        self.tasks.push(Task { future: Some(future), waker });
        self.clock.add_task(task);
        task as usize
    }

    /// Polls until no task is ready, or until one [pauses](Clock::pause). Time does not move.
    #[inline]
    pub fn run_ready(&mut self) {
        // Most of a radio's events wake nobody.
        if self.clock.is_idle() && !self.woken.any.load(Ordering::Acquire) {
            return;
        }
        self.clock.for_each_of_a_few_ready(|&task| {
            if let Some(future) = &self.tasks[task as usize].future {
                prefetch(&**future);
            }
        });
        loop {
            while let Some(task) = self.clock.take_paused().or_else(|| self.clock.next_ready()) {
                self.poll(task);
                if self.clock.is_paused() {
                    return;
                }
            }
            if !self.woken.any.load(Ordering::Acquire) {
                self.running = None;
                return self.clock.forget_steps();
            }
            self.take_woken();
        }
    }

    /// After [`run_ready`](Self::run_ready) has unwound: the task that did it, counted in the order of spawning.
    pub fn failed_task(&self) -> Option<usize> {
        self.running.map(|task| task as usize)
    }

    /// Drops one task, and with it whatever the task holds.
    pub fn cancel(&mut self, task: usize) {
        self.tasks[task].future = None;
    }

    /// Drops every task, and with it whatever the task holds.
    pub fn cancel_all(&mut self) {
        for task in &mut self.tasks {
            task.future = None;
        }
    }

    #[inline]
    fn poll(&mut self, id: TaskId) {
        let task = &mut self.tasks[id as usize];
        let Some(future) = &mut task.future else { return };
        self.running = Some(id);
        self.clock.set_polling(id, &task.waker);
        self.clock.step();
        if future.as_mut().poll(&mut Context::from_waker(&task.waker)).is_ready() {
            task.future = None;
        }
    }

    /// Makes the tasks ready that were woken through their wakers.
    #[cold]
    fn take_woken(&self) {
        self.woken.any.store(false, Ordering::Release);
        let mut woken = self.woken.tasks.lock().unwrap_or_else(PoisonError::into_inner);
        for task in woken.drain(..) {
            self.clock.make_ready(task);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::future::poll_fn;
    use std::pin::pin;
    use std::rc::Rc;

    use super::*;
    use crate::{Duration, Inbox, Instant};

    fn run(executor: &mut Executor) {
        executor.run_ready();
        while executor.clock().next_timer() != Instant::NEVER {
            executor.clock().fire_timer();
            executor.run_ready();
        }
    }

    #[test]
    fn short_timers_fire_in_order_at_their_nanosecond() {
        let mut executor = Executor::default();
        let fired = Rc::new(RefCell::new(Vec::new()));
        for nanos in [900_000, 500_000, 100_001, 100_000] {
            let clock = executor.clock().clone();
            let fired = fired.clone();
            executor.spawn(Span::none(), async move {
                clock.sleep(Duration::from_nanos(nanos)).await;
                fired.borrow_mut().push(clock.now().as_nanos());
            });
        }
        run(&mut executor);
        assert_eq!(*fired.borrow(), [100_000, 100_001, 500_000, 900_000]);
    }

    #[test]
    fn tokio_channels_finish_their_work_before_time_moves() {
        let mut executor = Executor::default();
        let (sender, mut receiver) = tokio::sync::mpsc::channel(1);
        let received = Rc::new(RefCell::new(Vec::new()));
        let clock = executor.clock().clone();
        let seen = received.clone();
        executor.spawn(Span::none(), async move {
            loop {
                tokio::select! { biased;
                    Some(n) = receiver.recv() => seen.borrow_mut().push((n, clock.now())),
                    () = clock.sleep(Duration::from_nanos(1)) => return,
                }
            }
        });
        executor.spawn(Span::none(), async move {
            for n in 0..1000 {
                sender.send(n).await.unwrap();
            }
        });
        run(&mut executor);
        assert_eq!(*received.borrow(), (0..1000).map(|n| (n, Instant::ZERO)).collect::<Vec<_>>());
    }

    #[test]
    fn a_task_that_pauses_goes_on_before_any_other() {
        let mut executor = Executor::default();
        let finished = Rc::new(RefCell::new(Vec::new()));
        for task in 0..2 {
            let clock = executor.clock().clone();
            let finished = finished.clone();
            executor.spawn(Span::none(), async move {
                if task == 0 {
                    clock.pause().await;
                }
                finished.borrow_mut().push(task);
            });
        }
        executor.run_ready();
        assert!(executor.clock().is_paused() && finished.borrow().is_empty());
        executor.run_ready();
        assert_eq!(*finished.borrow(), [0, 1]);
    }

    #[test]
    fn a_combinators_own_waker_is_used() {
        struct Flag(AtomicBool);
        impl Wake for Flag {
            fn wake(self: Arc<Self>) {
                self.0.store(true, Ordering::Relaxed);
            }
        }
        let flag = Arc::new(Flag(AtomicBool::new(false)));
        let mut executor = Executor::default();
        let clock = executor.clock().clone();
        let waker = Waker::from(flag.clone());
        executor.spawn(Span::none(), async move {
            let sleep = pin!(clock.sleep(Duration::from_secs(1)));
            assert!(sleep.poll(&mut Context::from_waker(&waker)).is_pending());
        });
        run(&mut executor);
        assert!(flag.0.load(Ordering::Relaxed));
    }

    #[test]
    fn a_deadline_that_moves_either_way_is_kept() {
        let mut executor = Executor::default();
        let inbox = Rc::new(RefCell::new(Inbox::<u64>::default()));
        let timeouts = Rc::new(RefCell::new(Vec::new()));
        let clock = executor.clock().clone();
        let reading = inbox.clone();
        let seen = timeouts.clone();
        executor.spawn(Span::none(), async move {
            let mut deadline = Instant::from_nanos(10);
            loop {
                match poll_fn(|cx| reading.borrow_mut().poll_recv_until(&clock, cx, deadline)).await
                {
                    Some(nanos) => deadline = Instant::from_nanos(nanos),
                    None => {
                        seen.borrow_mut().push(clock.now().as_nanos());
                        deadline = Instant::from_nanos(if clock.now().as_nanos() < 40 {
                            100
                        } else {
                            u64::MAX
                        });
                    }
                }
            }
        });
        let clock = executor.clock().clone();
        executor.spawn(Span::none(), async move {
            for (at, deadline) in [(5, 20), (30, 40)] {
                clock.sleep_until(Instant::from_nanos(at)).await;
                inbox.borrow_mut().push(&clock, deadline);
            }
        });
        run(&mut executor);
        assert_eq!(*timeouts.borrow(), [20, 40]);
    }
}
