use proptest::prelude::*;

use super::*;
use crate::base::units::{Hours, Money, Mw, Mwh, Price};
use crate::testing::{assert_near, reference, rules, seeded};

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
};
const RESTING: Situation = Situation {
    time: Hours(1.0),
    stored: Mwh(10.0),
    budget: Mwh(100.0),
    planned_charge: Mw(0.0),
    planned_discharge: Mw(0.0),
    planned_stored: Mwh(10.0),
    running: Mw(30.0),
    stopped: Mw(0.0),
    sold: Mw(25.0),
    grid_limit: Mw(100.0),
    absorbs: false,
};

fn slots(battery: &Battery, prices: &[f64], outputs: &[f64], hours: f64) -> Vec<Slot> {
    let rules = rules(60, |_| {});
    let slot = |(&price, &output)| {
        Slot::new(
            battery,
            &rules,
            &[1.0],
            &[Mw(output)],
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
            let moves = programme(&battery, &slots).solve().unwrap();
            let profit: Money = moves
                .iter()
                .zip(&slots)
                .map(|(own, slot)| own.profit(&battery, slot, 0))
                .sum();
            assert_near(profit.0, optimum, 1e-6);
        }
    }
}

#[test]
fn a_risk_weight_gives_up_a_gamble() {
    // Buying at 50 to sell at 0 or 200 pays on average, and loses half the time.
    let mut slots = slots(&BATTERY, &[50.0; 2], &[0.0; 2], 1.0);
    (slots[0].prices, slots[1].prices) = (vec![Price(50.0); 2], vec![Price(0.0), Price(200.0)]);
    let charge = |weight| {
        let risk = Risk {
            weight,
            tail: 0.05,
            plant: vec![(0, Money::ZERO), (1, Money::ZERO)],
        };
        Programme {
            start: BATTERY.least,
            risk: Some(risk),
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
    let flow = |battery: Battery, now: Situation| {
        let flow = battery.dispatch(&now);
        [
            flow.charge.0,
            flow.discharge.0,
            flow.stored.0,
            flow.produced.0,
        ]
        .map(|value| (value * 1e6).round() / 1e6)
    };
    assert_eq!(flow(BATTERY, RESTING), [0.0, 0.0, 10.0, 30.0]);
    assert_eq!(
        flow(
            BATTERY,
            Situation {
                absorbs: true,
                ..RESTING
            }
        ),
        [5.0, 0.0, 14.5, 30.0]
    );
    assert_eq!(
        flow(
            BATTERY,
            Situation {
                absorbs: true,
                sold: Mw(50.0),
                ..RESTING
            }
        ),
        [0.0, 7.2, 2.0, 30.0]
    );
    // Of 14 MW over the grid limit, 10 are stored.
    assert_eq!(
        flow(
            BATTERY,
            Situation {
                grid_limit: Mw(16.0),
                ..RESTING
            }
        ),
        [10.0, 0.0, 19.0, 26.0]
    );
    assert_eq!(
        flow(
            BATTERY,
            Situation {
                running: Mw(0.0),
                stopped: Mw(4.0),
                ..RESTING
            }
        ),
        [4.0, 0.0, 13.6, 4.0]
    );
    let cloudy = Situation {
        planned_charge: Mw(5.0),
        planned_stored: Mwh(14.5),
        running: Mw(2.0),
        ..RESTING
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

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn every_period_keeps_the_balance_and_every_limit(
        powers in prop::array::uniform6(prop_oneof![Just(0.0), 0.0..25.0]),
        [stored, planned, budget] in prop::array::uniform3(2.0..19.0),
        [grid_charging, absorbs, is_short] in any::<[bool; 3]>(),
    ) {
        let [planned_charge, planned_discharge, running, stopped, sold, limit] = powers.map(Mw);
        let (battery, time) = (Battery { grid_charging, ..BATTERY }, Hours(if is_short { 0.25 } else { 1.0 }));
        let [stored, planned_stored, budget] = [stored, planned, budget - 2.0].map(Mwh);
        let (sold, grid_limit) = (sold - Mw(8.0), limit + Mw(1.0));
        let now = Situation {
            time, stored, budget, planned_charge, planned_discharge, planned_stored, running, stopped, sold, grid_limit, absorbs,
        };
        let Flow { charge, discharge, stored: after, produced } = battery.dispatch(&now);
        let within = |value: f64, low: f64, high: f64| (low - 1e-9..=high + 1e-9).contains(&value);
        prop_assert!(within((stored + battery.gain(charge, discharge, time) - after).0, 0.0, 0.0));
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
        let (battery, (prices, outputs)): (_, (Vec<f64>, Vec<f64>)) = (Battery { grid_charging, ..BATTERY }, day.into_iter().unzip());
        let slots = slots(&battery, &prices, &outputs, 1.0);
        let moves = Programme { end: Some(Mwh(5.0)), ..programme(&battery, &slots) }.solve().unwrap();
        let mut stored = Mwh(5.0);
        for (own, output) in moves.iter().zip(outputs) {
            stored += battery.gain(own.charge(), own.discharge, Hours(1.0));
            prop_assert!((stored - own.stored).0.abs() < 1e-6 && (2.0..=19.0).contains(&own.stored.0));
            prop_assert!((own.charge() + own.discharge).0 < 10.0 + 1e-6 && (grid_charging || own.charge().0 < output + 1e-6));
        }
        prop_assert!((stored.0 - 5.0).abs() < 1e-6);
        prop_assert!(moves.iter().map(|own| own.discharge.0 / 0.9).sum::<f64>() < 30.0 + 1e-6);
    }
}
