//! How the JSON Schema describes each quantity.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

use super::{
    Angle, BitRate, Coordinate, Decibels, Distance, Energy, Frequency, Power, Probability,
    Quantity, Size, Speed, Time,
};

macro_rules! schemas {
    ($($quantity:ty as $name:literal = $schema:expr;)*) => {$(
        impl JsonSchema for $quantity {
            fn schema_name() -> Cow<'static, str> {
                $name.into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                $schema
            }
        }
    )*};
}

/// A quantity is text with a unit. Zero needs no unit, so it may be a number.
fn with_unit<Q: Quantity>() -> Schema {
    json_schema!({
        "description": Q::EXPECTED,
        "type": ["string", "number"],
        "pattern": "^\\s*[-+−]?\\s*[0-9.]",
        "minimum": 0,
        "maximum": 0,
    })
}

schemas! {
    Time as "time" = with_unit::<Self>();
    BitRate as "rate" = with_unit::<Self>();
    Size as "size" = with_unit::<Self>();
    Distance as "distance" = with_unit::<Self>();
    Speed as "speed" = with_unit::<Self>();
    Frequency as "frequency" = with_unit::<Self>();
    Angle as "angle" = with_unit::<Self>();
    Decibels as "ratio" = with_unit::<Self>();
    Power as "power" = with_unit::<Self>();
    Energy as "energy" = with_unit::<Self>();
    Coordinate as "metres" = json_schema!({
        "description": Self::EXPECTED,
        "type": ["number", "string"],
    });
    Probability as "probability" = json_schema!({
        "description": Self::EXPECTED,
        "type": ["number", "string"],
        "pattern": "^\\s*[0-9.]",
        "minimum": 0,
        "maximum": 1,
    });
}
