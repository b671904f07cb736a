use proptest::prelude::*;

use super::*;
use crate::base::units::{Hours, Money, Mw, Mwh, Price};
use crate::testing::{assert_near, reference, seeded};
use crate::trading::supply::{Supply, TrancheSupply};

const BATTERY: Battery = Battery {
    power: Mw(10.0),
    energy: Mwh(20.0),
    efficiency: 0.81,
    wear: Price(4.0),
    grid_charging: true,
    least: Mwh(2.0),
    most: Mwh(19.0),
    cycles: Some(1.5),
    start: None,
    reserve_time: Hours(0.25),
    cost: BuildCost {
        lump_sum: None,
        per_mw: None,
        per_mwh: None,
    },
};

fn resting() -> DispatchInput {
    DispatchInput {
        hours: Hours(1.0),
        stored: Mwh(10.0),
        budget: Mwh(100.0),
        target: BatteryTarget {
            stored: Mwh(10.0),
            ..BatteryTarget::default()
        },
        running: Mw(30.0),
        stopped: Mw(0.0),
        surplus: Mw(5.0),
        grid_limit: Mw(100.0),
    }
}

fn slots(battery: &Battery, prices: &[f64], outputs: &[f64], hours: f64) -> Vec<Slot> {
    reserved_slots(battery, prices, outputs, hours, Reserve::default())
}

fn reserved_slots(
    battery: &Battery,
    prices: &[f64],
    outputs: &[f64],
    hours: f64,
    reserve: Reserve,
) -> Vec<Slot> {
    let plant = Supply {
        tranches: vec![TrancheSupply {
            terms: Default::default(),
            capacity: Mw(100.0),
            share: 1.0,
        }],
        grid_limit: Mw(f64::INFINITY),
    };
    let slot = |(&price, &output)| {
        Slot::new(
            battery,
            &plant,
            &[Mw(output)],
            reserve,
            vec![Price(price)],
            Hours(hours),
        )
    };
    prices.iter().zip(outputs).map(slot).collect()
}

fn programme<'a>(battery: &'a Battery, slots: &'a [Slot]) -> Programme<'a> {
    Programme {
        battery,
        slots,
        days: std::iter::once(0..slots.len()).collect(),
        start: Mwh(5.0),
        end: None,
        risk: None,
    }
}

/// Days of 23, 24 and 25 hours and of 92, 96 and 100 quarter hours, all with negative prices.
#[test]
fn with_known_prices_the_plan_earns_what_highs_finds() {
    for day in 0..6 {
        let [prices, outputs, optima] =
            ["prices", "outputs", "optima"].map(|name| reference(&format!("battery/{day}/{name}")));
        assert!(prices.iter().any(|&price| price < 0.0));
        for (grid_charging, optimum) in [true, false].into_iter().zip(optima) {
            let battery = Battery {
                grid_charging,
                ..BATTERY
            };
            let slots = slots(
                &battery,
                &prices,
                &outputs,
                if prices.len() > 25 { 0.25 } else { 1.0 },
            );
            let flows = programme(&battery, &slots).solve().unwrap();
            let profit: Money = flows
                .iter()
                .zip(&slots)
                .map(|(flow, slot)| flow.profit(&battery, slot, 0))
                .sum();
            assert_near(profit.0, optimum, 1e-6);
        }
    }
}

#[test]
fn a_risk_weight_gives_up_a_gamble() {
    // Buying at 50 to sell at 0 or 200 pays on average, and loses half the time.
    let mut slots = slots(&BATTERY, &[50.0; 2], &[0.0; 2], 1.0);
    slots[0].prices = vec![Price(50.0); 2];
    slots[1].prices = vec![Price(0.0), Price(200.0)];
    let charge = |weight| {
        let risk = Risk {
            weight,
            tail: 0.05,
            plant: vec![(0, Money::ZERO), (1, Money::ZERO)],
        };
        Programme {
            start: BATTERY.least,
            risk: Some(&risk),
            ..programme(&BATTERY, &slots)
        }
        .solve()
        .unwrap()[0]
            .charge()
            .0
    };
    assert_near(charge(0.1), 10.0, 1e-6);
    assert_near(charge(0.9), 0.0, 1e-6);
}

#[test]
fn the_rule_by_hand() {
    let flow = |battery: Battery, now: DispatchInput| {
        let flow = battery.dispatch(&now);
        [
            flow.charge.0,
            flow.discharge.0,
            flow.stored.0,
            flow.produced.0,
        ]
        .map(|value| (value * 1e6).round() / 1e6)
    };
    let absorbing = BatteryTarget {
        absorbs_imbalance: true,
        ..resting().target
    };
    assert_eq!(flow(BATTERY, resting()), [0.0, 0.0, 10.0, 30.0]);
    assert_eq!(
        flow(
            BATTERY,
            DispatchInput {
                target: absorbing,
                ..resting()
            }
        ),
        [5.0, 0.0, 14.5, 30.0]
    );
    assert_eq!(
        flow(
            BATTERY,
            DispatchInput {
                target: absorbing,
                surplus: Mw(-20.0),
                ..resting()
            }
        ),
        [0.0, 7.2, 2.0, 30.0]
    );
    // Of 14 MW over the grid limit, 10 are stored.
    assert_eq!(
        flow(
            BATTERY,
            DispatchInput {
                grid_limit: Mw(16.0),
                ..resting()
            }
        ),
        [10.0, 0.0, 19.0, 26.0]
    );
    assert_eq!(
        flow(
            BATTERY,
            DispatchInput {
                running: Mw(0.0),
                stopped: Mw(4.0),
                ..resting()
            }
        ),
        [4.0, 0.0, 13.6, 4.0]
    );
    let cloudy = DispatchInput {
        target: BatteryTarget {
            charge: Mw(5.0),
            stored: Mwh(14.5),
            ..resting().target
        },
        running: Mw(2.0),
        ..resting()
    };
    assert_eq!(
        flow(
            Battery {
                grid_charging: false,
                ..BATTERY
            },
            cloudy
        ),
        [2.0, 0.0, 11.8, 2.0]
    );
    assert_eq!(flow(BATTERY, cloudy), [5.0, 0.0, 14.5, 2.0]);
}

#[test]
fn spills_and_imbalances_get_only_the_room_that_later_trades_leave() {
    let for_later_trades = ChargeRange {
        least: Mwh(9.0),
        most: Mwh(11.8),
    };
    let target = BatteryTarget {
        for_later_trades,
        ..resting().target
    };
    let stopped = BATTERY.dispatch(&DispatchInput {
        target,
        stopped: Mw(9.0),
        ..resting()
    });
    assert_near(stopped.charge.0, 2.0, 1e-9);
    let target = BatteryTarget {
        absorbs_imbalance: true,
        ..target
    };
    for (surplus, stored) in [(5.0, 11.8), (-5.0, 9.0), (1.0, 10.9)] {
        let flow = BATTERY.dispatch(&DispatchInput {
            target,
            surplus: Mw(surplus),
            ..resting()
        });
        assert_near(flow.stored.0, stored, 1e-9);
    }
}

#[test]
fn cancelling_an_imbalance_leaves_the_cycles_that_later_sales_need() {
    let target = BatteryTarget {
        absorbs_imbalance: true,
        later_discharge: Mwh(98.5),
        ..resting().target
    };
    let flow = BATTERY.dispatch(&DispatchInput {
        target,
        surplus: Mw(-5.0),
        ..resting()
    });
    assert_near(flow.discharge.0, 1.5, 1e-9);
}

#[test]
fn a_spill_that_does_not_come_is_made_up_only_for_a_later_sale() {
    let target = BatteryTarget {
        charge: Mw(3.0),
        spill: Mw(3.0),
        stored: Mwh(12.7),
        ..BatteryTarget::default()
    };
    assert_eq!(
        BATTERY
            .dispatch(&DispatchInput {
                target,
                ..resting()
            })
            .charge,
        Mw::ZERO
    );
    let for_later_trades = ChargeRange {
        least: Mwh(10.9),
        most: Mwh(19.0),
    };
    let target = BatteryTarget {
        for_later_trades,
        ..target
    };
    assert_near(
        BATTERY
            .dispatch(&DispatchInput {
                target,
                ..resting()
            })
            .charge
            .0,
        1.0,
        1e-9,
    );
}

#[test]
fn without_the_grid_a_downward_reserve_keeps_its_share_of_the_output() {
    let battery = Battery {
        grid_charging: false,
        ..BATTERY
    };
    let reserve = Reserve {
        up: Mw::ZERO,
        down: Mw(4.0),
    };
    assert_eq!(
        reserved_slots(&battery, &[0.0], &[5.0], 1.0, reserve)[0].most_bought(),
        Mw(1.0)
    );
}

#[test]
fn a_battery_that_holds_more_than_planned_still_takes_what_it_bought() {
    let target = BatteryTarget {
        charge: Mw(5.0),
        stored: Mwh(6.5),
        ..BatteryTarget::default()
    };
    assert_eq!(
        BATTERY
            .dispatch(&DispatchInput {
                target,
                ..resting()
            })
            .charge,
        Mw(5.0)
    );
}

#[test]
fn a_plan_that_starts_outside_the_range_returns_at_once_whatever_the_price() {
    let slots = slots(&BATTERY, &[900.0, -900.0, 0.0], &[0.0; 3], 1.0);
    let low = Programme {
        start: Mwh(0.2),
        ..programme(&BATTERY, &slots[..1])
    }
    .solve()
    .unwrap();
    assert_near(low[0].stored.0, 2.0, 1e-6);
    let high = Programme {
        start: Mwh(20.0),
        ..programme(&BATTERY, &slots[1..])
    }
    .solve()
    .unwrap();
    assert!(high[0].stored.0 < 19.0 + 1e-6);
}

/// For a quarter of an hour, 3.6 MW up take 1 MWh out of store, and 4 MW down put 0.9 MWh in.
#[test]
fn a_reserve_keeps_its_power_its_charge_and_its_room() {
    let reserve = Reserve {
        up: Mw(3.6),
        down: Mw(4.0),
    };
    let prices = [0.0, 0.0, 0.0, 99.0, 99.0, 99.0];
    let slots = reserved_slots(&BATTERY, &prices, &[0.0; 6], 1.0, reserve);
    let flows = programme(&BATTERY, &slots).solve().unwrap();
    assert_near(flows[2].stored.0, 18.1, 1e-6);
    assert_near(flows[5].stored.0, 3.0, 1e-6);
    assert!(
        flows
            .iter()
            .all(|flow| flow.charge().0 < 6.0 + 1e-6 && flow.discharge.0 < 6.4 + 1e-6)
    );
    assert!(!slots[0].lacks_reserve_power);
    let too_much = Reserve {
        up: Mw(10.5),
        ..reserve
    };
    assert!(reserved_slots(&BATTERY, &[0.0], &[0.0], 1.0, too_much)[0].lacks_reserve_power);
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn every_period_keeps_the_balance_and_every_limit(
        powers in prop::array::uniform6(prop_oneof![Just(0.0), 0.0..25.0]),
        [stored, planned, budget] in prop::array::uniform3(2.0..19.0),
        [grid_charging, absorbs, is_short] in any::<[bool; 3]>(),
    ) {
        let [planned_charge, planned_discharge, running, stopped, sold, limit] = powers.map(Mw);
        let battery = Battery { grid_charging, ..BATTERY };
        let time = Hours(if is_short { 0.25 } else { 1.0 });
        let [stored, planned, budget] = [stored, planned, budget - 2.0].map(Mwh);
        let grid_limit = limit + Mw(1.0);
        let target = BatteryTarget {
            charge: planned_charge,
            discharge: planned_discharge,
            stored: planned,
            absorbs_imbalance: absorbs,
            spill: planned_charge * f64::from(absorbs != is_short) / 2.0,
            ..BatteryTarget::default()
        };
        let surplus = sold - Mw(12.0);
        let now = DispatchInput { hours: time, stored, budget, target, running, stopped, surplus, grid_limit };
        let Flow { charge, discharge, stored: after, produced } = battery.dispatch(&now);
        let within = |value: f64, low: f64, high: f64| (low - 1e-9..=high + 1e-9).contains(&value);
        prop_assert!(within((stored + battery.stored_change(charge, discharge, time) - after).0, 0.0, 0.0));
        prop_assert!(within(after.0, 2.0, 19.0) && within(charge.0, 0.0, 10.0 - discharge.0));
        prop_assert!(within(discharge.over(time).0, 0.0, budget.0) && within(produced.0, 0.0, (running + stopped).0));
        prop_assert!(within((produced + discharge - charge).0, -grid_limit.0, grid_limit.0));
        prop_assert!(grid_charging || within(charge.0, 0.0, produced.0));
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn every_plan_keeps_the_balance_and_every_limit(
        day in prop::collection::vec((-80.0..200.0, 0.0..15.0), 1..26),
        grid_charging in any::<bool>(),
    ) {
        let battery = Battery { grid_charging, ..BATTERY };
        let (prices, outputs): (Vec<f64>, Vec<f64>) = day.into_iter().unzip();
        let slots = slots(&battery, &prices, &outputs, 1.0);
        let flows = Programme { end: Some(Mwh(5.0)), ..programme(&battery, &slots) }.solve().unwrap();
        let mut stored = Mwh(5.0);
        for (flow, output) in flows.iter().zip(outputs) {
            stored += battery.stored_change(flow.charge(), flow.discharge, Hours(1.0));
            prop_assert!((stored - flow.stored).0.abs() < 1e-6 && (2.0..=19.0).contains(&flow.stored.0));
            prop_assert!((flow.charge() + flow.discharge).0 < 10.0 + 1e-6 && (grid_charging || flow.charge().0 < output + 1e-6));
        }
        prop_assert!((stored.0 - 5.0).abs() < 1e-6);
        prop_assert!(flows.iter().map(|flow| flow.discharge.0 / 0.9).sum::<f64>() < 30.0 + 1e-6);
    }
}
