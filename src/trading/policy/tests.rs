//! The strategies and the optimiser, against closed forms and brute force.

use proptest::prelude::*;

use super::forecasts::ModelChoice;
use super::greek_charge::MonthForecast;
use super::{BidContext, DayForecasts, MarketModels, Strategy, StrategySettings};
use crate::base::choices::{DeliberateImbalance, Market, RiskBasis};
use crate::base::numeric::sorted;
use crate::base::progress::Progress;
use crate::base::units::{Hours, Money, Mw, Price};
use crate::data::series::{Panel, column};
use crate::forecast::prices::Task;
use crate::forecast::production::Members;
use crate::forecast::scoring::ascending;
use crate::market::{Costs, Deviations, GreekCharge, Prices, Rules, SiteTerms};
use crate::testing::{assert_near, day, noise, panel, portfolio, rules, seeded, settle_sale, view};
use crate::trading::bidding::{
    Bounds, DayAheadModel, ExpectedCosts, Loss, MeanCvar, Penalty, RevenueForecast, RiskPreference,
    Scenarios, best_quantity,
};
use crate::trading::feed_in::FeedIn;
use crate::trading::ledger::Ledger;
use crate::trading::product::Product;
use crate::trading::supply::{Supply, TrancheSupply};

const NEUTRAL: StrategySettings = StrategySettings {
    band: 0.2,
    risk: RiskPreference {
        weight: 0.0,
        basis: RiskBasis::Imbalance,
    },
    window_days: 730,
};
const WHOLE: Bounds = Bounds {
    low: Mw(0.0),
    high: Mw(100.0),
};

fn expectations(
    [spread, surplus, shortfall]: [f64; 3],
    skill: f64,
    is_dual: bool,
) -> ExpectedCosts {
    let costs = Costs {
        spread: Price(spread),
        surplus_premium: Price(surplus),
        shortfall_premium: Price(shortfall),
    };
    ExpectedCosts {
        costs: [costs; 24],
        skill,
        is_dual,
        warning: None,
    }
}

/// The last day of `data`, with the same paths in every hour.
fn with_context<T>(
    data: &Panel,
    last: i64,
    paths: Vec<f32>,
    rules: &Rules,
    expected: &ExpectedCosts,
    job: impl FnOnce(&BidContext) -> T,
) -> T {
    let view = view(data, last);
    let progress = Progress::new(&|_, _| {});
    let sorted = ascending(&paths);
    let ensemble: Vec<Members> = view
        .periods()
        .map(|period| Members {
            period,
            capacity: Mw(100.0),
            paths: paths.clone().into(),
            sorted: sorted.clone().into(),
        })
        .collect();
    let market = MarketModels {
        rules: rules.clone(),
        spreads: Vec::new(),
        day_ahead: DayAheadModel::new(None, &Task::new(&progress), day(last), &view).unwrap(),
        scenario_count: 1000,
    };
    let portfolio = portfolio(|_| {});
    let products = Product::all(&view, rules, &portfolio);
    job(&BidContext {
        forecasts: &DayForecasts::with_costs(
            view,
            &market,
            products,
            vec![FeedIn {
                total: ensemble,
                ..FeedIn::default()
            }],
            vec![expected.clone()],
        ),
        models: ModelChoice {
            production: Some(0),
            spread: Some(0),
        },
        portfolio: &portfolio,
        batteries: &[],
        ledger: &Ledger::new(data.calendar.clone()),
    })
}

/// Output uniform from 20 to 60 MW in every hour, and no history.
fn with_uniform<T>(
    rules: &Rules,
    expected: &ExpectedCosts,
    job: impl FnOnce(&BidContext) -> T,
) -> T {
    let paths = (0..=2000).map(|rank| 20.0 + rank as f32 / 50.0).collect();
    with_context(
        &panel(60, 3, &[(column::FORECAST, &|_| 40.0)], &[]),
        2,
        paths,
        rules,
        expected,
        job,
    )
}

fn bid(strategy: Strategy, rules: &Rules, expected: &ExpectedCosts) -> f64 {
    with_uniform(rules, expected, |context| {
        Mw::mean((strategy.method().unwrap().quantities)(context, &NEUTRAL)).0
    })
}

#[test]
fn the_dual_quantile_bid_equals_a_brute_force_search() {
    let rules = rules(60, |settings| settings.market = Some(Market::Dual));
    let plant = portfolio(|_| {});
    let earnings = |bid: f64| {
        let outputs = (0..=2000).map(|rank| 20.0 + f64::from(rank) / 50.0);
        Money::mean(
            outputs
                .map(|output| settle_sale(&rules, &plant, bid, output, [50.0, 44.0, 64.0]).net()),
        )
        .0
    };
    let searched = (0..1000)
        .map(|tenth| f64::from(tenth) / 10.0)
        .max_by(|a, b| earnings(*a).total_cmp(&earnings(*b)));
    for strategy in [Strategy::Quantile, Strategy::Optimal] {
        assert_near(
            bid(strategy, &rules, &expectations([0.0, 6.0, 14.0], 0.0, true)),
            searched.unwrap(),
            0.05,
        );
    }
}

#[test]
fn with_price_impact_the_bid_is_the_mean_plus_spread_over_2k() {
    let rules = rules(60, |settings| {
        settings.market = Some(Market::Single);
        settings.price_impact = 0.5;
    });
    assert_near(
        bid(
            Strategy::Optimal,
            &rules,
            &expectations([3.0, 0.0, 0.0], 0.0, false),
        ),
        43.0,
        0.02,
    );
}

#[test]
fn the_spread_counts_as_far_as_its_skill_and_premiums_as_they_are() {
    let rules = rules(60, |settings| settings.market = Some(Market::Single));
    for (costs, skill, is_dual, expected) in [
        ([9.0, 0.0, 0.0], 0.0, false, 40.0),
        ([9.0, 0.0, 0.0], 0.5, false, 46.0),
        ([9.0, 0.0, 0.0], 1.0, false, 52.0),
        ([-9.0, 0.0, 0.0], 1.0, false, 28.0),
        // Nearly single: the premiums' fractile, within the band.
        ([30.0, 3.0, 2.0], 0.0, false, 44.0),
        ([30.0, 5.0, 0.0], 0.0, false, 52.0),
        // A surplus that is surely paid more than the day-ahead price is not sold.
        ([-5.0, 0.0, 15.0], 1.0, true, 0.0),
        ([-4.0, 10.0, 10.0], 0.5, true, 36.0),
    ] {
        assert_near(
            bid(
                Strategy::Optimal,
                &rules,
                &expectations(costs, skill, is_dual),
            ),
            expected,
            0.03,
        );
    }
}

#[test]
fn where_deliberate_imbalance_is_forbidden_optimal_ignores_the_spread() {
    let germany = |impact: f64, rule: Option<DeliberateImbalance>| {
        rules(60, |settings| {
            settings.bidding_zone = Some("DE-LU".into());
            settings.price_impact = impact;
            settings.deliberate_imbalance = rule;
        })
    };
    let sure_spread = expectations([9.0, 0.0, 0.0], 1.0, false);
    assert_near(
        bid(Strategy::Optimal, &germany(0.0, None), &sure_spread),
        40.0,
        0.03,
    );
    assert_near(
        bid(Strategy::Optimal, &germany(0.5, None), &sure_spread),
        40.0,
        0.03,
    );
    assert_near(
        bid(
            Strategy::Optimal,
            &germany(0.0, Some(DeliberateImbalance::Allowed)),
            &sure_spread,
        ),
        52.0,
        0.03,
    );
    // Premiums still count: their fractile is a quarter.
    assert_near(
        bid(
            Strategy::Optimal,
            &germany(0.0, None),
            &expectations([9.0, 5.0, 15.0], 1.0, true),
        ),
        30.0,
        0.03,
    );
}

/// On a month's last day the charge is a known function of the bid, and brute force finds the optimum.
#[test]
fn the_greek_charge_is_weighed_at_its_own_rates() {
    let rules = rules(60, |settings| settings.market = Some(Market::Dual));
    let so_far = Deviations {
        metered: 5000.0,
        metered_squares: 2.2e5,
        absolute: 1250.0,
        squares: 1.9e4,
        net: 0.0,
    };
    let at_rates = |factor: f64| {
        let greek = GreekCharge {
            absolute_rate: 10.0 * factor,
            square_rate: 210.0 * factor,
            ..GreekCharge::default()
        };
        let cost = |bid: f64| {
            let mut today = Deviations::default();
            let mut loss = 0.0;
            for output in (0..2400).map(|rank| 20.0 + (f64::from(rank) + 0.5) / 60.0) {
                loss += (19.0 * (output - bid)).max(bid - output) / 100.0;
                today = today
                    + Deviations {
                        metered: output / 100.0,
                        metered_squares: output * output / 100.0,
                        absolute: (output - bid).abs() / 100.0,
                        squares: (output - bid).powi(2) / 100.0,
                        net: (output - bid) / 100.0,
                    };
            }
            loss + greek.charge(&(so_far + today)).0
        };
        let searched = (400..600)
            .map(|tenth| f64::from(tenth) / 10.0)
            .min_by(|a, b| cost(*a).total_cmp(&cost(*b)))
            .unwrap();
        let solved = with_uniform(
            &rules,
            &expectations([0.0, 19.0, 1.0], 0.0, true),
            |context| {
                let bids = |penalty| {
                    context
                        .scenarios()
                        .losses
                        .iter()
                        .map(|losses| best_quantity(losses, penalty, WHOLE, Mw(40.0)))
                        .collect::<Vec<_>>()
                };
                let month = MonthForecast {
                    greek,
                    so_far,
                    remainders: vec![Deviations::default()],
                };
                bids(month.penalty(context.scenarios(), &[Mw(40.0); 24], bids))[0].0
            },
        );
        assert_near(solved, searched, 0.6);
        solved
    };
    let [free, usual, dear] = [0.0, 1.0, 10.0].map(at_rates);
    assert!(
        (free - 58.0).abs() < 0.05 && usual < free - 3.0 && dear < usual - 1.0,
        "{free} {usual} {dear}"
    );
}

#[test]
fn scenarios_keep_the_dependence_between_error_and_price() {
    for seed in 0..5 {
        check_dependence(seed);
    }
}

fn check_dependence(seed: u64) {
    // A surplus of one standard deviation lowers the imbalance price by 10, and the day-ahead price by 4.
    let error = |hour: usize| noise(2 * seed + 1, hour / 24);
    let columns: [(&str, &dyn Fn(usize) -> f64); 4] = [
        (column::FORECAST, &|_| 40.0),
        (column::ACTUAL, &|hour| 40.0 + 5.0 * error(hour)),
        (column::DAY_AHEAD, &|hour| 50.0 - 4.0 * error(hour)),
        (column::IMBALANCE, &|hour| 50.0 - 14.0 * error(hour)),
    ];
    let data = panel(60, 366, &columns, &[]);
    let rules = rules(60, |settings| settings.market = Some(Market::Single));
    let paths = (0..2000)
        .map(|path| 40.0 + 5.0 * noise(2 * seed + 2, path) as f32)
        .collect();
    let revenue = with_context(
        &data,
        365,
        paths,
        &rules,
        &ExpectedCosts::default(),
        |context| {
            RevenueForecast::new(
                context.scenarios(),
                &[Mw(40.0); 24],
                RiskBasis::Imbalance,
                &[],
            )
        },
    );
    // Truly 24 × 5 × 10, and 0 for independent prices.
    assert_near(revenue.expected_imbalance_cost.0, 1200.0, 100.0);
    assert_near(
        revenue.expected_revenue.0,
        24.0 * (40.0 * 50.0 - 5.0 * 14.0),
        1500.0,
    );
}

fn random_scenarios(seed: u64, products: usize, count: usize) -> Scenarios {
    let loss = |product: usize, scenario: usize| {
        let draw = |stream: u64| noise(seed ^ stream, product * count + scenario);
        let costs = Costs {
            spread: Price(draw(2)),
            surplus_premium: Price(4.0 * draw(3).abs()),
            shortfall_premium: Price(9.0 * draw(4).exp()),
        };
        Loss {
            output: Mw((50.0 + 12.0 * noise(seed, scenario) + 6.0 * draw(1)).clamp(0.0, 100.0)),
            costs,
            hours: Hours(0.5),
        }
    };
    let losses = (0..products)
        .map(|product| (0..count).map(|scenario| loss(product, scenario)).collect())
        .collect();
    Scenarios {
        losses,
        unsmoothed_losses: Vec::new(),
        clearing: Vec::new(),
        revenue: vec![Money::ZERO; count],
        impact: Penalty::default(),
    }
}

fn mean_cvar(scenarios: &Scenarios, risk_weight: f64) -> MeanCvar<'_> {
    MeanCvar {
        scenarios,
        penalty: Penalty::default(),
        bounds: &[WHOLE; 8],
        risk: RiskPreference {
            weight: risk_weight,
            basis: RiskBasis::Imbalance,
        },
    }
}

fn neutral(scenarios: &Scenarios) -> Vec<Mw> {
    scenarios
        .losses
        .iter()
        .map(|losses| best_quantity(losses, Penalty::default(), WHOLE, Mw(50.0)))
        .collect()
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn the_closed_form_beats_every_bid_on_a_grid(seed: u64, absolute in prop_oneof![Just(0.0), 0.0..20.0], square in prop_oneof![Just(0.0), 0.0..0.5]) {
        let losses = &random_scenarios(seed, 1, 100).losses[0];
        let penalty = Penalty { absolute: Price(absolute), square };
        let sum = |bid: Mw| losses.iter().map(|loss| loss.at(bid, penalty)).sum::<Money>().0;
        let best = sum(best_quantity(losses, penalty, WHOLE, Mw(50.0)));
        prop_assert!((0..=1000).all(|tenth| best <= sum(Mw(f64::from(tenth) / 10.0)) + 1e-9));
    }

    #[test]
    fn for_one_product_the_shift_finds_the_best_bid_within_its_reach(seed: u64) {
        let scenarios = random_scenarios(seed, 1, 200);
        let problem = mean_cvar(&scenarios, 0.6);
        let start = neutral(&scenarios);
        let reach = 0.6 * crate::base::numeric::deviation(&scenarios.losses[0].iter().map(|loss| loss.output.0).collect::<Vec<_>>());
        let solved = problem.objective(&problem.solve(&start)).0;
        let searched = (-100..=100).map(|step| problem.objective(&[start[0] + Mw(reach * f64::from(step) / 100.0)]).0).fold(f64::MIN, f64::max);
        prop_assert!(solved >= searched - 2e-3 * searched.abs(), "{solved} against {searched}");
    }

    #[test]
    fn raising_the_risk_weight_moves_bids_gradually_and_never_worsens_the_cvar(seed: u64) {
        let scenarios = random_scenarios(seed, 8, 200);
        let start = neutral(&scenarios);
        let bids = [0.0, 0.01, 0.2, 0.5, 1.0].map(|weight| mean_cvar(&scenarios, weight).solve(&start));
        let cvars = bids.each_ref().map(|bids| RevenueForecast::new(&scenarios, bids, RiskBasis::Imbalance, &[]).cvar.0);
        prop_assert!(sorted(cvars).iter().zip(cvars).all(|(ordered, cvar)| (ordered - cvar).abs() < 1e-4 * cvar.abs()), "{cvars:?}");
        prop_assert!(bids[1].iter().zip(&start).all(|(&moved, &bid)| (moved - bid).abs() < Mw(0.2)));
    }

    #[test]
    fn the_loss_is_what_settlement_charges(bid in 0.0..100.0, output in 0.0..100.0, down in -50.0..150.0, premium in 0.0..80.0, impact in 0.0..0.2) {
        let rules = rules(15, |settings| settings.price_impact = impact);
        // Half of the plant stops, since the price is below its limit.
        let terms = SiteTerms { curtailable: 0.5, limit_price: Price(60.0), ..SiteTerms::default() };
        let tranche = TrancheSupply { terms, capacity: Mw(100.0), share: 1.0 };
        let supply = Supply { tranches: vec![tranche], grid_limit: Mw(f64::INFINITY) };
        let prices = [50.0, down, down + premium];
        let settled = settle_sale(&rules, &portfolio(|_| {}), bid / 2.0, output / 2.0, prices).imbalance_cost;
        let [day_ahead, surplus, shortfall] = prices.map(Price);
        let loss = Loss::realised(&rules, Mw(output), &supply, Prices { day_ahead, surplus, shortfall });
        let loss = loss.at(Mw(bid), Penalty::of_impact(&rules));
        prop_assert!((loss - settled).abs() < Money(0.01));
    }
}

#[test]
fn a_risk_weight_offers_nothing_at_night() {
    let mut scenarios = random_scenarios(1, 2, 100);
    scenarios.losses[0].clear();
    let neutral = [Mw::ZERO, Mw(100.0)];
    let problem = mean_cvar(&scenarios, 0.9);
    let bids = problem.solve(&neutral);
    assert!(bids[0] == Mw::ZERO && bids[1] < neutral[1], "{bids:?}");
}
