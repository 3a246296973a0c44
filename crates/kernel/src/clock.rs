//! The virtual clock that tasks share: the time, their timers, and who is ready to run.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use crate::{Duration, EventQueue, Instant};

/// A task's number, counted in the order in which the tasks were spawned.
pub(crate) type TaskId = u32;

thread_local! {
    static CURRENT_TIME: Cell<Instant> = const { Cell::new(Instant::ZERO) };
}

/// Returns the time on the clock that last moved on this thread. Use it only to stamp log lines.
pub fn current_time() -> Instant {
    CURRENT_TIME.get()
}

/// A cheap handle to the clock of one [`Executor`](crate::Executor).
#[derive(Clone, Default)]
pub struct Clock(Rc<State>);

/// The state that all handles to one clock share.
#[derive(Default)]
struct State {
    now: Cell<Instant>,
    /// The pending timers, each with the waiter that it wakes.
    timers: RefCell<EventQueue<Parked>>,
    ready: RefCell<ReadyQueue>,
    /// The task being polled, and the address that identifies its waker.
    polling: Cell<(TaskId, usize)>,
    /// The number of [steps](Clock::step) that tasks have taken since the executor last ran out of
    /// ready tasks.
    steps: Cell<u64>,
    /// The most steps that are allowed before a [`Stall`], if there is a limit.
    step_limit: Cell<Option<u64>>,
    /// The task that has stopped in the middle of long work, and must be the next to run.
    paused: Cell<Option<TaskId>>,
}

/// The panic payload with which a task unwinds when tasks keep running without letting time move.
pub struct Stall {
    /// The step limit that was exceeded.
    pub steps: u64,
}

/// The tasks that are ready to be polled.
#[derive(Default)]
struct ReadyQueue {
    /// The ready tasks, in the order in which they were woken.
    order: VecDeque<TaskId>,
    /// Whether each task is in `order`, indexed by task, so that none is queued twice.
    queued: Vec<bool>,
}

/// A waiter for a timer or a message, in the form that is needed to wake it.
pub(crate) enum Parked {
    /// A task polled with its own waker, which is woken without atomics or locks.
    Task(TaskId),
    /// A waker that is not the task's own, such as one that a future combinator supplies.
    Foreign(Box<Waker>),
}

impl Clock {
    #[inline]
    pub fn now(&self) -> Instant {
        self.0.now.get()
    }

    /// Returns a future that completes once `duration` of virtual time has passed.
    pub fn sleep(&self, duration: Duration) -> Sleep<'_> {
        self.sleep_until(self.now() + duration)
    }

    /// Returns a future that completes once the clock has reached `deadline`.
    pub fn sleep_until(&self, deadline: Instant) -> Sleep<'_> {
        Sleep { clock: self, deadline, timer_waker: 0 }
    }

    /// Hands control to the executor's owner, and takes it back before any other task runs.
    /// A pause therefore changes no result.
    pub fn pause(&self) -> impl Future<Output = ()> {
        let mut has_paused = false;
        poll_fn(move |_| {
            if has_paused {
                return Poll::Ready(());
            }
            has_paused = true;
            let (task, _) = self.0.polling.get();
            self.0.paused.set(Some(task));
            Poll::Pending
        })
    }

    /// Returns whether a task is in a [`pause`](Self::pause), during which time must not move.
    #[inline]
    pub fn is_paused(&self) -> bool {
        self.0.paused.get().is_some()
    }

    /// Returns whether no task is ready or paused.
    #[inline]
    pub(crate) fn is_idle(&self) -> bool {
        self.0.ready.borrow().order.is_empty() && !self.is_paused()
    }

    /// Ends the current pause, if there is one, and returns the task that must be polled next.
    #[inline]
    pub(crate) fn take_paused(&self) -> Option<TaskId> {
        self.0.paused.take()
    }

    /// Sets how many [steps](Self::step) tasks may take in one turn of the executor. One more is a
    /// [`Stall`].
    pub fn limit_steps(&self, limit: u64) {
        self.0.step_limit.set(Some(limit));
    }

    /// Counts one action that a task could repeat forever at one instant, and unwinds with a
    /// [`Stall`] if the step limit is exceeded.
    ///
    /// A loop whose waits all complete immediately never returns to the executor, so only unwinding
    /// can stop it.
    #[inline]
    pub fn step(&self) {
        if let Some(limit) = self.0.step_limit.get()
            && self.0.steps.replace(self.0.steps.get() + 1) >= limit
        {
            std::panic::resume_unwind(Box::new(Stall { steps: limit }));
        }
    }

    /// Resets the count of steps, for when no task is ready any more.
    #[inline]
    pub(crate) fn forget_steps(&self) {
        self.0.steps.set(0);
    }

    /// Moves time forward. The caller must not skip a timer or leave a task ready.
    #[inline]
    pub fn advance_to(&self, at: Instant) {
        debug_assert!(at >= self.now(), "time must not run backwards");
        self.0.now.set(at);
        CURRENT_TIME.set(at);
    }

    /// Returns when the next timer is due, or [`Instant::NEVER`] if there is none.
    #[inline]
    pub fn next_timer(&self) -> Instant {
        self.0.timers.borrow().next_at()
    }

    /// Moves to the next timer and wakes its task.
    #[inline]
    pub fn fire_timer(&self) {
        let next = self.0.timers.borrow_mut().pop();
        if let Some((at, parked)) = next {
            self.advance_to(at);
            self.wake(parked);
        }
    }

    /// Sets a timer that wakes the waker of `cx` at `at`.
    ///
    /// A timer cannot be cancelled: one that nobody wants any more costs one idle poll.
    #[inline]
    pub(crate) fn wake_at(&self, at: Instant, cx: &Context<'_>) {
        if at != Instant::NEVER {
            self.0.timers.borrow_mut().push(at, self.park(cx));
        }
    }

    /// Returns a handle with which [`wake`](Self::wake) can later wake the waker of `cx`.
    #[inline]
    pub(crate) fn park(&self, cx: &Context<'_>) -> Parked {
        let (task, own_waker) = self.0.polling.get();
        if waker_address(cx.waker()) == own_waker {
            Parked::Task(task)
        } else {
            Parked::Foreign(Box::new(cx.waker().clone()))
        }
    }

    #[inline]
    pub(crate) fn wake(&self, parked: Parked) {
        match parked {
            Parked::Task(task) => self.make_ready(task),
            Parked::Foreign(waker) => waker.wake(),
        }
    }

    /// Registers a newly spawned task and makes it ready. Tasks must be added in the order of their
    /// numbers.
    pub(crate) fn add_task(&self, task: TaskId) {
        self.0.ready.borrow_mut().queued.push(false);
        self.make_ready(task);
    }

    /// Puts `task` at the back of the ready queue, unless it is in the queue already.
    #[inline]
    pub(crate) fn make_ready(&self, task: TaskId) {
        let mut ready = self.0.ready.borrow_mut();
        if !std::mem::replace(&mut ready.queued[task as usize], true) {
            ready.order.push_back(task);
        }
    }

    /// Calls `visit` for each ready task if there are from 2 to 255 of them, and otherwise does
    /// nothing.
    ///
    /// The executor uses this to prefetch the tasks' state. A single task has no other work to
    /// overlap its load with, and too many tasks would not fit in the CPU's cache.
    #[inline]
    pub(crate) fn for_each_of_a_few_ready(&self, mut visit: impl FnMut(&TaskId)) {
        let ready = self.0.ready.borrow();
        if (2..256).contains(&ready.order.len()) {
            for task in &ready.order {
                visit(task);
            }
        }
    }

    /// Removes and returns the task that has been ready longest.
    #[inline]
    pub(crate) fn next_ready(&self) -> Option<TaskId> {
        let mut ready = self.0.ready.borrow_mut();
        let task = ready.order.pop_front()?;
        ready.queued[task as usize] = false;
        Some(task)
    }

    /// Records which task is about to be polled, so that [`park`](Self::park) can recognise its
    /// waker.
    #[inline]
    pub(crate) fn set_polling(&self, task: TaskId, waker: &Waker) {
        self.0.polling.set((task, waker_address(waker)));
    }
}

/// Returns the address of a waker's data, which serves as a cheap identity for the waker.
#[inline]
pub(crate) fn waker_address(waker: &Waker) -> usize {
    waker.data().addr()
}

/// Completes when the clock reaches a deadline.
#[must_use = "a sleep does nothing unless awaited"]
pub struct Sleep<'a> {
    clock: &'a Clock,
    deadline: Instant,
    /// The address of the waker for which a timer has been set, or 0 if none has been.
    timer_waker: usize,
}

impl Future for Sleep<'_> {
    type Output = ();

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        if self.clock.now() >= self.deadline {
            self.clock.step();
            return Poll::Ready(());
        }
        let waker = waker_address(cx.waker());
        if self.timer_waker != waker {
            self.timer_waker = waker;
            self.clock.wake_at(self.deadline, cx);
        }
        Poll::Pending
    }
}
