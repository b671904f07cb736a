//! What the data says of a battery: its measured flows and charge, and the reserve it has sold.

use super::values::{Known, Series};

/// A battery's columns, hindsight included.
#[derive(Debug, Clone, Default)]
pub struct BatteryData {
    pub charge: Series,
    pub discharge: Series,
    pub stored: Series,
    pub reserved_up: Series,
    pub reserved_down: Series,
}

impl BatteryData {
    pub(super) fn whole(&self) -> BatterySeries<'_> {
        BatterySeries {
            charge: self.charge.whole(),
            discharge: self.discharge.whole(),
            stored: self.stored.whole(),
            reserved_up: self.reserved_up.whole(),
            reserved_down: self.reserved_down.whole(),
        }
    }
}

/// The known part of a battery's columns. One that the data lacks is empty.
#[derive(Debug, Clone, Copy, Default)]
pub struct BatterySeries<'a> {
    /// The measured mean power into the battery, in MW.
    pub charge: Known<'a>,
    /// The measured mean power out of the battery, in MW.
    pub discharge: Known<'a>,
    /// The state of charge at the end of each period, in MWh.
    pub stored: Known<'a>,
    /// The power to discharge that has been sold as reserve, in MW. A missing value means none.
    pub reserved_up: Known<'a>,
    /// The power to charge that has been sold as reserve, in MW. A missing value means none.
    pub reserved_down: Known<'a>,
}
