//! What a radio charges for a packet, and how much a packet holds.

use super::Frame;
use crate::{Error, Result};

/// A link layer that carries the sender and its own checksum. Plans for one use compact frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Link {
    overhead: u16,
    payload: u16,
}

impl Link {
    /// IEEE 802.15.4 with short addresses and no security: 17 bytes around up to 116.
    ///
    /// A stack's defaults may take more. Contiki-NG's are `Link::new(23, 110)`, and RIOT leaves 102
    /// bytes, or 88 with security.
    ///
    /// On a channel shared with 6LoWPAN, only first bytes below `0x40` are free (RFC 4944). Ours can be
    /// higher, so put such a byte before each packet, and plan for `Link::new(18, 115)`.
    pub const IEEE_802_15_4: Self = Self { overhead: 17, payload: 116 };
    /// Legacy Bluetooth Low Energy advertising, with a manufacturer header: 20 bytes around up to 27.
    ///
    /// Each advertising event sends that on three channels, and events are at least 20 ms apart.
    /// Zephyr hides the sender by default, and compact frames need it.
    pub const BLE: Self = Self { overhead: 20, payload: 27 };
    /// Raw LoRa between devices, at spreading factor 7 and rate 4/5: 18 bytes around up to 253.
    ///
    /// The preamble, header and check take as long as 16 bytes. LoRa has no addresses, so two bytes
    /// are left for you to name the sender in.
    pub const LORA: Self = Self { overhead: 18, payload: 253 };
    /// LoRaWAN at its fastest data rates: 13 bytes around up to 222. The slowest hold only 11.
    ///
    /// LoRaWAN is a star and has no links between devices, so a server would have to relay every
    /// frame. For devices that talk to each other, take [`LORA`](Self::LORA).
    pub const LORAWAN: Self = Self { overhead: 13, payload: 222 };

    /// A link that adds `overhead` bytes to each packet, and takes up to `payload` bytes in one.
    ///
    /// # Errors
    /// If `payload` leaves no room after a compact frame's header.
    pub fn new(overhead: u16, payload: u16) -> Result<Self> {
        let (name, expected) = ("a link's payload", "at least 5 bytes");
        let refusal = Error::InvalidParameter { name, value: payload.into(), expected };
        Self::checked(overhead, payload).ok_or(refusal)
    }

    pub(crate) fn checked(overhead: u16, payload: u16) -> Option<Self> {
        (usize::from(payload) > Frame::COMPACT_OVERHEAD).then_some(Self { overhead, payload })
    }

    /// The bytes that the link layer adds to each packet.
    #[must_use]
    pub fn overhead(self) -> usize {
        self.overhead.into()
    }

    /// The longest frame that it takes, in bytes.
    #[must_use]
    pub fn payload(self) -> usize {
        self.payload.into()
    }

    /// The bits that a frame has for its codes.
    pub(crate) fn code_bits(self) -> usize {
        8 * (self.payload() - Frame::COMPACT_OVERHEAD)
    }

    /// Refuses frames of `readings` codes, if the widest has `bits` bits and they may not fit.
    pub(crate) fn check_fit(self, readings: usize, bits: u8) -> Result<()> {
        let fitting = self.code_bits().checked_div(bits.into()).unwrap_or(usize::MAX);
        if readings <= fitting {
            return Ok(());
        }
        Err(Error::FrameTooLarge { readings, bits, payload: self.payload(), fitting })
    }
}
