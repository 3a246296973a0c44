//! Whether a file marks a link as wired, in the words that maps of real meshes use.

use crate::table::plain_name;

/// The attributes whose value names a link's medium.
const MEDIUM_NAMES: [&str; 6] = ["type", "link_type", "linktype", "medium", "media", "technology"];
/// The attributes that are true for a link that is not on the air.
const WIRED_FLAGS: [&str; 4] = ["wired", "is_wired", "vpn", "tunnel"];
/// Cables and tunnels. Freifunk's maps know `wifi`, `vpn` and `other`, so `other` is a cable.
const WIRED_WORDS: [&str; 24] = [
    "wired",
    "wire",
    "cable",
    "copper",
    "ethernet",
    "ether",
    "eth",
    "lan",
    "wan",
    "dsl",
    "fiber",
    "fibre",
    "optical",
    "other",
    "vpn",
    "tunnel",
    "fastd",
    "wireguard",
    "openvpn",
    "tinc",
    "l2tp",
    "gre",
    "gretap",
    "vxlan",
];
/// These outweigh a wired word in the same value, as in `wireless LAN`.
const RADIO_WORDS: [&str; 4] = ["wireless", "wifi", "wlan", "radio"];

/// Whether this attribute marks its link as wired. Returns `None` if it is not about the medium.
pub(super) fn marks_as_wired(name: &str, value: &str) -> Option<bool> {
    let name = plain_name(name);
    if MEDIUM_NAMES.contains(&&*name) {
        let value = plain_name(value);
        let has_any = |words: &[&str]| value.split('_').any(|word| words.contains(&word));
        return Some(has_any(&WIRED_WORDS) && !has_any(&RADIO_WORDS));
    }
    if WIRED_FLAGS.contains(&&*name) {
        return truth(value);
    }
    if name == "wireless" {
        return truth(value).map(|is_wireless| !is_wireless);
    }
    None
}

fn truth(value: &str) -> Option<bool> {
    match &*value.to_lowercase() {
        "true" | "yes" | "1" => Some(true),
        "false" | "no" | "0" => Some(false),
        _ => None,
    }
}
