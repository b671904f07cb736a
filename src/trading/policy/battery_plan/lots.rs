//! Rounds a plan to the auction's lots, so that a small battery is not told to run what it cannot trade.

use crate::base::units::{Mw, Mwh, NEGLIGIBLE_MW};
use crate::market::round_down_to_lots;
use crate::trading::battery::{Battery, FINE_LOT_SHARE, PlannedFlow, Slot};

/// Rounds each trade toward zero, so that no limit is passed. What that leaves undone is carried
/// over to the next trade in the same direction.
pub fn round_to_lots(
    battery: &Battery,
    lot: f64,
    start: Mwh,
    slots: &[Slot],
    flows: &mut [PlannedFlow],
) {
    // A fine lot leaves the plan as it is, to end the day at the charge that the next day's plan expects.
    if lot <= FINE_LOT_SHARE * battery.power.0 {
        return;
    }
    let in_lots = |power: Mw| round_down_to_lots(power.max(Mw::ZERO), lot);
    let mut stored = start;
    for (flow, slot) in flows.iter_mut().zip(slots) {
        let spill = flow.spill();
        let traded = flow.traded();
        // Alternating within a slot would need a lot in each direction, so only the net is kept.
        let lacking = (flow.stored - stored).per(slot.hours) - spill * battery.one_way();
        let mut purchase = Mw::ZERO;
        flow.discharge = Mw::ZERO;
        if traded.0 > NEGLIGIBLE_MW {
            flow.discharge = in_lots((-lacking * battery.one_way()).min(slot.export_room));
        } else if traded.0 < -NEGLIGIBLE_MW {
            let most = slot
                .most_bought()
                .min(battery.max_charge(slot.reserve) - spill);
            purchase = in_lots((lacking / battery.one_way()).min(most));
        }
        let room = (battery.range().including(stored).most - stored).per(slot.hours);
        flow.charges = slot.take(spill.min(room / battery.one_way()), purchase);
        stored += battery.stored_change(flow.charge(), flow.discharge, slot.hours);
        flow.stored = stored;
    }
}
