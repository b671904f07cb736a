use good_lp::{Expression, ProblemVariables, Solution, SolverModel, clarabel, variable};
use proptest::prelude::*;

use super::allowance::Allowance;
use super::auction::Auction;
use super::loss::{Costs, Term, best_quantity};
use super::past::PastPrices;
use super::programme::Programme;
use super::scenarios::Scenarios;
use super::spreads::Expectations;
use super::*;
use crate::choices::{Market, RiskBasis};
use crate::market::{Deviations, Prices, Rules};
use crate::numeric::{mean, sorted};
use crate::production::Members;
use crate::series::column;
use crate::testing::{assert_near, noise, panel, rules, seeded, view};
use crate::units::{Mw, Price};

const NEUTRAL: Preference = Preference { band: 0.2, risk_weight: 0.0, basis: RiskBasis::Imbalance };

/// Output uniform from 20 to 60 MW in every hour, and a history in which prices know nothing of errors.
fn with_auction<T>(rules: &Rules, costs: (f64, f64), skill: f64, job: impl FnOnce(&Auction, &Scenarios) -> T) -> T {
    let data = panel(60, 3, &[(column::FORECAST, &|_| 40.0)], &[]);
    let view = view(&data, 2);
    let sorted: Vec<f32> = (0..=2000).map(|rank| 20.0 + rank as f32 / 50.0).collect();
    let members = |period| Members { period, capacity: Mw(100.0), paths: sorted.clone(), sorted: sorted.clone() };
    let ensemble: Vec<Members> = view.periods().map(members).collect();
    let expected = Expectations { surplus: [costs.0; 24], shortfall: [costs.1; 24], skill, warning: None };
    let auction = Auction {
        view: &view,
        rules,
        products: &Product::all(&view, rules.product),
        ensemble: &ensemble,
        expected: &expected,
    };
    job(&auction, &Scenarios::new(&auction, &PastPrices::new(&view, rules), 1000))
}

fn optimal(rules: &Rules, costs: (f64, f64), skill: f64, month: Deviations) -> (f64, Vec<String>) {
    let mut warnings = Vec::new();
    let bids = with_auction(rules, costs, skill, |auction, scenarios| {
        auction.optimal(scenarios, NEUTRAL, (month, 1), &mut warnings)
    });
    (mean(bids.iter().map(|bid| bid.0)), warnings)
}

#[test]
fn the_dual_quantile_bid_equals_a_brute_force_search() {
    let rules = rules(60, |settings| settings.market = Some(Market::Dual));
    let prices = Prices { day_ahead: Price(50.0), surplus: Price(44.0), shortfall: Price(64.0) };
    with_auction(&rules, (6.0, 14.0), 0.0, |auction, scenarios| {
        let earnings = |bid: f64| {
            mean(
                auction.ensemble[0]
                    .sorted
                    .iter()
                    .map(|&output| rules.settle(rules.offer(Mw(bid), Mw(100.0)), Mw(output.into()), prices).net().0),
            )
        };
        let searched = (0..1000)
            .map(|tenth| f64::from(tenth) / 10.0)
            .max_by(|a, b| earnings(*a).total_cmp(&earnings(*b)))
            .unwrap();
        assert_near(auction.quantile(&auction.products[0], 6.0 / 20.0).0, searched, 0.05);
        assert_near(auction.optimal(scenarios, NEUTRAL, Default::default(), &mut Vec::new())[0].0, searched, 0.05);
    });
}

#[test]
fn with_price_impact_the_bid_is_the_mean_plus_spread_over_2k() {
    let rules = rules(60, |settings| (settings.market, settings.price_impact) = (Some(Market::Single), 0.5));
    assert_near(optimal(&rules, (3.0, -3.0), 0.0, Deviations::default()).0, 43.0, 0.02);
}

#[test]
fn under_single_pricing_skill_opens_the_band() {
    let rules = rules(60, |settings| settings.market = Some(Market::Single));
    for (spread, skill, bid) in [(9.0, 0.0, 40.0), (9.0, 0.5, 46.0), (9.0, 1.0, 52.0), (-9.0, 1.0, 28.0)] {
        assert_near(optimal(&rules, (spread, -spread), skill, Deviations::default()).0, bid, 1e-4);
    }
}

#[test]
fn the_greek_tolerance_holds_the_bid_back_or_else_gives_a_warning() {
    let rules = rules(60, |settings| (settings.market, settings.greek_charge) = (Some(Market::Dual), true));
    let (free, _) = optimal(
        &crate::testing::rules(60, |settings| settings.market = Some(Market::Dual)),
        (19.0, 1.0),
        0.0,
        Deviations::default(),
    );
    let (held, warnings) = optimal(&rules, (19.0, 1.0), 0.0, Deviations::default());
    // For 960 MWh the root-square tolerance is 0.3384, so (b − 40)² + 133.3 may reach 0.3384² × 1733.3.
    // The absolute one, 0.2884, is tighter: (b − 40)²/40 + 10 may reach 11.54.
    assert_near(free, 58.0, 0.05);
    assert_near(held, 47.84, 0.1);
    assert!(warnings.is_empty());

    let overspent = Deviations { metered: 1000.0, metered_squares: 4e4, absolute: 900.0, squares: 3e4 };
    let (median, warnings) = optimal(&rules, (19.0, 1.0), 0.0, overspent);
    assert_near(median, 40.0, 1e-4);
    assert!(warnings[0].contains("Greek tolerance"));
}

#[test]
fn a_failed_solve_gives_the_closed_form_and_a_warning() {
    let rules = rules(60, |settings| settings.market = Some(Market::Dual));
    with_auction(&rules, (6.0, 14.0), 0.0, |auction, scenarios| {
        let broken = Scenarios { revenue: vec![f64::NAN; 1000], ..scenarios.clone() };
        let (averse, mut warnings) = (Preference { risk_weight: 0.5, basis: RiskBasis::Total, ..NEUTRAL }, Vec::new());
        assert_near(auction.optimal(&broken, averse, Default::default(), &mut warnings)[0].0, 32.0, 0.05);
        assert!(warnings[0].contains("closed-form"));
    });
}

#[test]
fn scenarios_keep_the_dependence_between_error_and_price() {
    // A surplus of one standard deviation lowers the imbalance price by 10.
    let error = |hour: usize| noise(1, hour / 24);
    let columns: [(&str, &dyn Fn(usize) -> f64); 4] = [
        (column::FORECAST, &|_| 40.0),
        (column::ACTUAL, &|hour| 40.0 + 5.0 * error(hour)),
        (column::DAY_AHEAD, &|_| 50.0),
        (column::IMBALANCE, &|hour| 50.0 - 10.0 * error(hour)),
    ];
    let (data, rules) = (panel(60, 366, &columns, &[]), rules(60, |settings| settings.market = Some(Market::Single)));
    let view = view(&data, 365);
    let paths: Vec<f32> = (0..2000).map(|path| 40.0 + 5.0 * noise(2, path) as f32).collect();
    let members = |period| Members {
        period,
        capacity: Mw(100.0),
        sorted: crate::scoring::ascending(&paths),
        paths: paths.clone(),
    };
    let ensemble: Vec<Members> = view.periods().map(members).collect();
    let auction = Auction {
        view: &view,
        rules: &rules,
        products: &Product::all(&view, rules.product),
        ensemble: &ensemble,
        expected: &Expectations::default(),
    };
    let appraisal =
        Scenarios::new(&auction, &PastPrices::new(&view, &rules), 1000).appraise(&[40.0; 24], RiskBasis::Imbalance);
    // Truly 24 × 5 × 10, and 0 for independent prices. Five classes hold 0.897 of a Gaussian's
    // variance, and a year's evidence is trusted by 0.858.
    assert_near(appraisal.expected_imbalance_cost, 1200.0 * 0.897 * 0.858, 120.0);
}

fn random_scenarios(seed: u64, products: usize, count: usize, curvature: f64) -> Scenarios {
    let term = |product: usize, scenario: usize| {
        let draw = |stream: u64| noise(seed ^ stream, product * count + scenario);
        let output = (50.0 + 12.0 * noise(seed, scenario) + 6.0 * draw(1)).clamp(0.0, 100.0);
        Term { output, tilt: draw(2), surplus: 4.0 * draw(3).abs(), shortfall: 9.0 * draw(4).exp(), curvature }
    };
    let terms = (0..products).map(|product| (0..count).map(|scenario| term(product, scenario)).collect()).collect();
    Scenarios { count, terms, revenue: vec![0.0; count] }
}

fn programme(scenarios: &Scenarios, risk_weight: f64) -> Programme<'_> {
    Programme {
        scenarios,
        offsets: vec![0.0; scenarios.count],
        ranges: vec![[0.0, 100.0]; scenarios.terms.len()],
        risk_weight,
        allowance: None,
    }
}

#[test]
fn cutting_planes_reach_the_textbook_programmes_optimum() {
    let scenarios = random_scenarios(8, 5, 100, 0.0);
    let mut variables = ProblemVariables::new();
    let (bids, threshold) = (variables.add_vector(variable().clamp(0, 100), 5), variables.add(variable()));
    let (mut objective, mut constraints): (Expression, _) = (0.6 * threshold, Vec::new());
    for scenario in 0..100 {
        let (mut loss, excess) = (Expression::default(), variables.add(variable().min(0)));
        for (terms, &bid) in scenarios.terms.iter().zip(&bids) {
            let (term, cost) = (terms[scenario], variables.add(variable()));
            constraints.extend(
                [term.tilt + term.surplus, term.tilt - term.shortfall]
                    .map(|rate| (rate * (term.output - bid)).leq(cost)),
            );
            loss += cost;
        }
        objective += 0.4 / 100.0 * loss.clone() + 0.6 / 5.0 * excess;
        constraints.push((loss - threshold).leq(excess));
    }
    let exact = variables.minimise(&objective).using(clarabel).with_all(constraints).solve().unwrap().eval(&objective);
    let programme = programme(&scenarios, 0.6);
    assert_near(programme.objective(&programme.solve(&[50.0; 5]).unwrap()), exact, 1e-3 * exact);
}

#[test]
fn an_allowance_is_never_exceeded() {
    let (scenarios, allowance) = (random_scenarios(16, 5, 100, 0.0), Allowance([60.0, 1e4]));
    let bids = Programme { allowance: Some((allowance, vec![50.0; 5])), ..programme(&scenarios, 0.5) }
        .solve(&[10.0; 5])
        .unwrap();
    assert!(allowance.admits(&scenarios, &bids) && !Allowance([59.0, 1e4]).admits(&scenarios, &bids));
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn the_programme_agrees_with_the_closed_form(seed: u64, curvature in prop_oneof![Just(0.0), 0.0..0.5]) {
        let scenarios = random_scenarios(seed, 4, 100, curvature);
        let programme = programme(&scenarios, 0.0);
        let closed: Vec<f64> = scenarios.terms.iter().map(|terms| best_quantity(terms, [0.0, 100.0], 50.0)).collect();
        let (exact, solved) = (programme.objective(&closed), programme.objective(&programme.solve(&[50.0; 4]).unwrap()));
        prop_assert!(solved >= exact - 1e-9 && solved <= exact * 1.002, "{solved} against {exact}");
    }

    #[test]
    fn raising_the_risk_weight_never_worsens_the_cvar(seed: u64) {
        let scenarios = random_scenarios(seed, 8, 200, 0.0);
        let cvars = [0.0, 0.2, 0.5, 1.0].map(|weight| scenarios.appraise(&programme(&scenarios, weight).solve(&[50.0; 8]).unwrap(), RiskBasis::Imbalance).cvar);
        prop_assert_eq!(sorted(cvars), cvars);
    }

    #[test]
    fn the_loss_is_what_settlement_charges(bid in 0.0..100.0, output in 0.0..100.0, down in -50.0..150.0, premium in 0.0..80.0, impact in 0.0..0.2) {
        let rules = rules(15, |settings| (settings.price_impact, settings.curtailable, settings.marginal_cost) = (impact, 0.5, 60.0));
        let prices = Prices { day_ahead: Price(50.0), surplus: Price(down), shortfall: Price(down + premium) };
        let settled = rules.settle(rules.offer(Mw(bid), Mw(100.0)), Mw(output), prices).imbalance_cost.0;
        prop_assert!((Term::new(output, Costs::of(prices), 0.5, &rules).at(bid).0 - settled).abs() < 0.01);
    }
}
