//! Users' own protocols and behaviours.

use std::process::ExitCode;
use std::sync::Arc;

use hopwatch_protocols::custom::{Actor, Custom, Rule};
use hopwatch_scenario::Registry;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Decision, Node, Request};

/// Routing protocols and relay behaviours of your own, by the names that scenarios call them.
///
/// Each takes settings of any type that serde can read from a table, or `()` for none. An unknown
/// key among them is an error. A name of yours hides a built-in protocol or preset of that name.
///
/// ```
/// use hopwatch::{Event, Node, NodeId, Plugins, Scenario};
///
/// async fn rightwards(node: Node, (): ()) {
///     loop {
///         let Event::Packet(packet) = node.recv().await else { continue };
///         if packet.destination() == node.id() {
///             node.deliver(packet);
///         } else {
///             node.send(NodeId(node.id().0 + 1), packet);
///         }
///     }
/// }
///
/// let plugins = Plugins::new().protocol("rightwards", rightwards);
/// let network = Scenario::builder().plugins(plugins).routing("rightwards");
/// let summary = network.duration("1s").chain(3).flow(0, 2, 10.0).run()?;
/// assert_eq!(summary.packets.delivered, 10);
/// # Ok::<(), hopwatch::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Plugins(pub(crate) Registry);

impl Plugins {
    /// None yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a value for `routing.protocol`. Each node then runs `actor`, with `[routing.settings]`.
    ///
    /// The actor may await the [`Node`]'s futures, `tokio::sync`, and `tokio::select!` with
    /// `biased`. For runs to repeat, it must take time and randomness from the node alone.
    ///
    /// # Panics
    /// If a protocol of this name has been added already.
    pub fn protocol<S, F>(
        mut self,
        name: &str,
        actor: impl Fn(Node, S) -> F + Send + Sync + 'static,
    ) -> Self
    where
        S: Clone + Serialize + DeserializeOwned + Send + Sync + 'static,
        F: Future<Output = ()> + 'static,
    {
        let actor = Arc::new(actor);
        self.0.add_protocol(name, move |settings: S| {
            let actor = actor.clone();
            Custom(Arc::new(move |node| -> Actor { Box::pin(actor(node, settings.clone())) }))
        });
        self
    }

    /// Adds a behaviour for `[population]`, `[[node]]` and evolution, under any routing protocol.
    ///
    /// `make` gets `[behaviour.NAME.settings]`, and returns one node's rule, which may keep state.
    /// A node gets a new rule whenever it takes up the behaviour.
    ///
    /// ```
    /// use hopwatch::{Decision, Plugins, Request, Scenario};
    ///
    /// let plugins = Plugins::new().behaviour("tiring", |()| {
    ///     let mut relayed = 0;
    ///     move |_: &mut Request| {
    ///         relayed += 1;
    ///         if relayed <= 4 { Decision::Forward } else { Decision::Refuse }
    ///     }
    /// });
    /// let network = Scenario::builder().plugins(plugins).behaviour(1, "tiring");
    /// let summary = network.duration("1s").chain(3).flow(0, 2, 10.0).run()?;
    /// assert_eq!(summary.packets.dropped["refused"], 6);
    /// # Ok::<(), hopwatch::Error>(())
    /// ```
    ///
    /// # Panics
    /// If the name has been added already, is FF, FD or DD, or is not a letter followed by letters,
    /// digits, `-` and `_`.
    pub fn behaviour<S, R>(
        mut self,
        name: &str,
        make: impl Fn(S) -> R + Send + Sync + 'static,
    ) -> Self
    where
        S: Clone + Serialize + DeserializeOwned + Send + Sync + 'static,
        R: FnMut(&mut Request<'_>) -> Decision + 'static,
    {
        let make = Arc::new(make);
        self.0.add_behaviour(name, move |settings: S| {
            let make = make.clone();
            Custom(Arc::new(move || -> Rule { Box::new(make(settings.clone())) }))
        });
        self
    }

    /// Runs hopwatch's whole command line, with these additions, on this process's arguments.
    ///
    /// The status is 2 for bad input, 1 for a failed run or check, and 130 after an interruption.
    #[must_use]
    pub fn command_line(self) -> ExitCode {
        crate::cli::main(&self)
    }
}
