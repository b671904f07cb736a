//! A battery's repairs, moves and offers, on schedules that are small enough to work by hand.

use proptest::prelude::*;

use super::room::TradeRoom;
use super::schedule::{BatterySchedule, Doubts, ScheduledPeriod, ScheduledProduct, Side};
use crate::base::units::{Hours, Mw, Mwh, Price};
use crate::testing::{assert_all_near, assert_near, seeded};
use crate::trading::battery::{Battery, BatteryTarget, BuildCost};

/// 5 MW and 10 MWh, with a wear of 5.
fn battery(efficiency: f64) -> Battery {
    Battery {
        power: Mw(5.0),
        energy: Mwh(10.0),
        efficiency,
        wear: Price(5.0),
        grid_charging: true,
        least: Mwh::ZERO,
        most: Mwh(10.0),
        cycles: None,
        start: None,
        reserve_time: Hours(1.0),
        cost: BuildCost::default(),
    }
}

/// Each of `hours` has what is sold in it, and its price.
fn schedule<'a>(battery: &'a Battery, start: f64, hours: &[(f64, f64)]) -> BatterySchedule<'a> {
    let mut schedule = BatterySchedule {
        battery,
        step: Hours(1.0),
        lot: 0.1,
        least_trade: Mw::ZERO,
        physical: battery.range(),
        periods: Vec::new(),
        products: Vec::new(),
        spare_discharge: Mwh(f64::MAX),
    };
    let mut stored = Mwh(start);
    for (index, &(sold, price)) in hours.iter().enumerate() {
        let target = BatteryTarget::default().after_sale(Mw(sold));
        stored += battery.stored_change(target.charge, target.discharge, schedule.step);
        schedule.periods.push(ScheduledPeriod {
            target,
            allowed: battery.range(),
            lowest: stored,
            highest: stored,
            doubts: Doubts::default(),
        });
        schedule.products.push(ScheduledProduct {
            periods: index..index + 1,
            expected_price: Price(price),
            most_discharge: battery.power,
            most_purchase: battery.power,
            room: TradeRoom::of(Mw(f64::INFINITY)),
            repair: Mw::ZERO,
            moved: Mw::ZERO,
        });
    }
    schedule
}

fn offers(schedule: &mut BatterySchedule, side: Side) -> Vec<f64> {
    let mut volumes = vec![0.0; schedule.products.len()];
    for index in schedule.best_first(side) {
        if schedule.products[index].moved == Mw::ZERO {
            volumes[index] = schedule.offer(schedule.segment(index, side)).0;
        }
    }
    volumes
}

#[test]
fn a_sale_moves_to_a_dearer_hour_only_if_that_pays_after_fees() {
    let battery = battery(0.81);
    let moved = |least_gain: f64| {
        let mut schedule = schedule(&battery, 5.0 / 0.9, &[(5.0, 100.0), (0.0, 120.0)]);
        schedule.move_trades(Price(1.0), Price(least_gain));
        Vec::from_iter(schedule.products.iter().map(|product| product.moved.0))
    };
    assert_all_near(&moved(17.9), &[-5.0, 5.0], 1e-9);
    assert_eq!(moved(18.1), [0.0, 0.0]);
}

#[test]
fn a_new_cycle_pays_for_its_losses_and_wear_and_keeps_to_the_limit_on_cycles() {
    let battery = battery(0.81);
    let moved = |dear: f64, spare_discharge: f64| {
        let mut schedule = schedule(&battery, 0.0, &[(0.0, 81.0), (0.0, dear)]);
        schedule.spare_discharge = Mwh(spare_discharge);
        schedule.move_trades(Price::ZERO, Price::ZERO);
        Vec::from_iter(schedule.products.iter().map(|product| product.moved.0))
    };
    assert_eq!(moved(104.9, 9.0), [0.0, 0.0]);
    assert_all_near(&moved(105.1, 9.0), &[-5.0, 4.0], 1e-9);
    assert_all_near(&moved(105.1, 2.0), &[-2.5, 2.0], 1e-9);
}

#[test]
fn power_cycles_and_reserves_that_cannot_be_repaired_are_counted() {
    let battery = battery(1.0);
    let repaired = |change: fn(&mut BatterySchedule)| {
        let mut schedule = schedule(&battery, 10.0, &[(5.0, 100.0)]);
        schedule.keep_within([TradeRoom::of(Mw(1.0))].into_iter());
        change(&mut schedule);
        let unrepaired = schedule.repair();
        assert_near(schedule.products[0].repair.0, -1.0, 1e-9);
        [unrepaired.trades.0, unrepaired.charge.0]
    };
    let by_power = repaired(|schedule| schedule.products[0].most_discharge = Mw(1.0));
    assert_all_near(&by_power, &[3.0, 0.0], 1e-9);
    let by_cycles = repaired(|schedule| schedule.spare_discharge = Mwh(-3.0));
    assert_all_near(&by_cycles, &[2.0, 0.0], 1e-9);
    let by_charge = repaired(|schedule| schedule.periods[0].allowed.least = Mwh(8.5));
    assert_all_near(&by_charge, &[0.0, 2.5], 1e-9);
}

#[test]
fn no_offer_counts_on_a_repair_or_on_doubtful_output() {
    let battery = battery(1.0);
    // The purchase in the second hour has no room, unless 3 MWh are sold in the first.
    let mut overfull = schedule(
        &battery,
        8.0,
        &[(0.0, 90.0), (-5.0, 10.0), (5.0, 80.0), (0.0, 5.0)],
    );
    overfull.repair();
    assert_near(overfull.products[0].repair.0, 3.0, 1e-9);
    overfull.allow_for_doubts();
    assert_all_near(
        &offers(&mut overfull, Side::Buy),
        &[0.0, 0.0, 0.0, 2.0],
        1e-9,
    );

    let mut from_plant = schedule(&battery, 0.0, &[(-3.0, 10.0), (0.0, 90.0)]);
    from_plant.periods[0].doubts.may_lack = Mwh(2.0);
    from_plant.allow_for_doubts();
    assert_all_near(&offers(&mut from_plant, Side::Sell), &[0.0, 1.0], 1e-9);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn every_outcome_of_moves_and_offers_can_be_delivered(
        start in 0.0..10.0,
        hours in prop::collection::vec((-5..=5, -20.0..200.0), 2..12),
    ) {
        let battery = battery(0.81);
        let hours = Vec::from_iter(hours.into_iter().map(|(sold, price)| (f64::from(sold), price)));
        let mut repaired = schedule(&battery, start, &hours);
        repaired.repair();
        let deliverable = |(period, product): (&ScheduledPeriod, &ScheduledProduct)| {
            (period.target.net_power().0, product.expected_price.0)
        };
        let hours = Vec::from_iter(repaired.periods.iter().zip(&repaired.products).map(deliverable));
        let mut schedule = schedule(&battery, start, &hours);
        let excess = |period: &ScheduledPeriod| battery.range().excess(period.lowest).0;
        let play = 0.06 + schedule.periods.iter().map(excess).fold(0.0, f64::max);

        schedule.move_trades(Price::ZERO, Price(10.0));
        for side in [Side::Sell, Side::Buy] {
            let offers = offers(&mut schedule, side);
            let mut stored = Mwh(start);
            for ((&(sold, _), product), offer) in hours.iter().zip(&schedule.products).zip(offers) {
                let sold = sold + product.moved.0 + side.sign() * offer;
                let target = BatteryTarget::default().after_sale(Mw(sold));
                stored += battery.stored_change(target.charge, target.discharge, Hours(1.0));
                prop_assert!(sold.abs() < 5.0 + 1e-6 && battery.range().excess(stored).0 < play);
            }
        }
    }
}
