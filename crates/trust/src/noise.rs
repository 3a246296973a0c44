//! The misreading of verdicts and reports, which is `gossip.error`.

use hopwatch_net::Stream;

pub(crate) struct Noise {
    pub(crate) error: f64,
    pub(crate) stream: Stream,
}

impl Noise {
    /// Draws whether the next verdict or report is misread.
    #[inline]
    pub(crate) fn misreads(&mut self) -> bool {
        self.stream.chance(self.error)
    }
}
