//! Every transmission as a pcapng file, stamped with virtual time.

use std::borrow::Cow;
use std::io::{self, Write};

use bytes::Bytes;
use hopwatch_net::{FrameKind, Instant, Interface, Observation, Transmission};
use hopwatch_stack::{Datagram, Observer};
use pcap_file::DataLink;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::{PcapNgWriteError, PcapNgWriter};

use crate::{Setup, kind_name};

/// Needs a network that captures frames. The first error stops the writing and is kept.
pub struct Capture<W: Write> {
    writer: io::Result<PcapNgWriter<W>>,
    /// The file's interfaces, in the order of their numbers.
    interfaces: Vec<Interface>,
    /// The transmission whose bytes come next.
    last: Option<Transmission>,
    extent: CaptureExtent,
    size: CaptureSize,
}

/// How much of each frame a capture keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CaptureExtent {
    WholeFrames,
    /// All but the payloads of data and gossip. Routing messages stay whole.
    Headers,
}

/// How much a capture holds.
#[derive(Clone, Copy, Debug, Default)]
pub struct CaptureSize {
    pub frames: u64,
    /// The bytes of the frames that keeping only their headers leaves out, or would.
    pub payload_bytes: u64,
}

/// The length of the UDP or TCP payload at the end of a frame of data or gossip, and 0 for other frames.
fn payload_length(frame: &Transmission, content: &Bytes) -> usize {
    if !matches!(frame.kind, FrameKind::Data | FrameKind::Application) {
        return 0;
    }
    let datagram = content.slice(content.len() - frame.content_bytes as usize..);
    Datagram::parse(datagram).map_or(0, |datagram| datagram.payload().len())
}

/// What a frame's bytes do not show: its kind, its packet, and whether it is a retry or is lost.
fn comment(frame: &Transmission) -> String {
    let packet = frame.packet.map(|packet| format!(" packet={}", packet.0)).unwrap_or_default();
    let retry = if frame.attempt > 0 { format!(" retry={}", frame.attempt) } else { String::new() };
    let message =
        if frame.label.is_empty() { String::new() } else { format!(" message={}", frame.label) };
    format!(
        "{}{message}{packet}{retry}{}",
        kind_name(frame.kind),
        if frame.lost { " lost" } else { "" }
    )
}

/// The system's own error.
///
/// The writer's own text for a failed write is "I/O error", whatever the system said.
fn cause(error: PcapNgWriteError) -> io::Error {
    match error {
        PcapNgWriteError::Io(error) => error,
        other => io::Error::other(other),
    }
}

fn description(interface: Interface) -> InterfaceDescriptionBlock<'static> {
    let link_type = match interface {
        Interface::Link => DataLink::ETHERNET,
        Interface::Radio => DataLink::IEEE802_11,
    };
    let mut block = InterfaceDescriptionBlock::new(link_type, 0);
    block.options.push(InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO));
    block
}

impl<W: Write> Capture<W> {
    pub fn new(output: W, setup: &Setup, extent: CaptureExtent) -> Self {
        let interfaces = match (setup.radio_watts, setup.fixed_links) {
            (None, _) => vec![Interface::Link],
            (Some(_), 0) => vec![Interface::Radio],
            (Some(_), _) => vec![Interface::Radio, Interface::Link],
        };
        let writer = PcapNgWriter::new(output).and_then(|mut writer| {
            for &interface in &interfaces {
                writer.write_pcapng_block(description(interface))?;
            }
            Ok(writer)
        });
        Self {
            writer: writer.map_err(cause),
            interfaces,
            last: None,
            extent,
            size: CaptureSize::default(),
        }
    }

    pub fn size(&self) -> CaptureSize {
        self.size
    }

    pub fn has_failed(&self) -> bool {
        self.writer.is_err()
    }

    pub fn finish(self) -> io::Result<()> {
        self.writer?.into_inner().flush()
    }

    fn write(&mut self, now: Instant, frame: &Transmission, interface: Interface, content: &Bytes) {
        let Ok(writer) = &mut self.writer else { return };
        let payload = payload_length(frame, content);
        self.size.frames += 1;
        self.size.payload_bytes += payload as u64;
        let kept = match self.extent {
            CaptureExtent::WholeFrames => content.len(),
            CaptureExtent::Headers => content.len() - payload,
        };
        let block = EnhancedPacketBlock {
            interface_id: self.interfaces.iter().position(|&known| known == interface).unwrap_or(0)
                as u32,
            timestamp: std::time::Duration::from_nanos(now.as_nanos()),
            original_len: content.len() as u32,
            data: Cow::Borrowed(&content[..kept]),
            options: vec![EnhancedPacketOption::Common(CommonOption::Comment(
                comment(frame).into(),
            ))],
        };
        if let Err(error) = writer.write_pcapng_block(block) {
            self.writer = Err(cause(error));
        }
    }
}

impl<W: Write> Observer for Capture<W> {
    fn observe(&mut self, now: Instant, observation: &Observation) {
        match (observation, self.last.take()) {
            (Observation::Transmission(frame), _) => self.last = Some(*frame),
            (Observation::Captured(interface, content), Some(frame)) => {
                self.write(now, &frame, *interface, content)
            }
            _ => {}
        }
    }
}
