//! The report of `bid`. Its first screen says which plant and day, whether to trust it, what to offer and what that earns.

use super::feeds::{self, Feeds};
use super::tables::{Tables, step_column};
use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::chart::{BAND, Chart, Shape, colour};
use crate::app::report::render::{Document, Figure, Listing, Section};
use crate::app::report::shared::bids::{BidBook, NamedStrategy};
use crate::app::report::shared::charts::{FAN_NOTE, fan_with_bids, histogram, meter_and_forecast};
use crate::app::report::shared::quantiles::energy_listing;
use crate::base::choices::RiskBasis;
use crate::base::table::Table;
use crate::base::text::{Currency, amount, distinct};
use crate::base::units::Price;
use crate::data::series::{Panel, SiteView, View};
use crate::trading::backtest::{DayResult, Desk};
use crate::trading::bidding::PriceSummary;
use crate::trading::policy::Decision;

const RECENT_DAYS: i64 = 14;

pub fn document(
    plant_name: &str,
    panel: &Panel,
    view: &View,
    desk: &Desk,
    book: &BidBook,
    lead: &NamedStrategy,
    tables: &Tables,
) -> Document {
    let result = &book.days[0];
    let decision = &result.decisions[lead.index];
    let money = &desk.rules().currency;
    let offered = book.orders(result.day, lead).offered().0;
    let chart = |unit: String| {
        Chart::new(
            unit,
            "Local time",
            result
                .products
                .iter()
                .map(|own| view.calendar().clock(own.periods.start)),
        )
    };

    let fan = fan_with_bids(panel, &result.models[0], &book.runs[lead.index].ledger);
    let mut sections = vec![Section::new("Output and bids", FAN_NOTE).chart(&fan)];
    sections.extend((!decision.prices.is_empty()).then(|| prices(&decision.prices, money, chart)));
    sections.push(recent(view.total(), &tables.feeds));
    sections.extend((panel.sites.len() > 1).then(|| feeds::site_section(&tables.sites)));
    sections.push(
        results(
            money,
            desk.policies[lead.index].settings.risk.basis,
            decision,
            &tables.strategies,
        )
        .folded(),
    );
    sections.push(bids(panel, desk, result, lead, &tables.products).folded());
    sections.extend(
        (!decision.costs.is_empty()).then(|| spreads(decision, chart(money.per_mwh())).folded()),
    );
    let note =
        "P10 is what one day in ten like this falls short of, and P90 what one in ten exceeds.";
    sections.push(
        Section::new("The day's energy", note)
            .table(energy_listing(&tables.energy))
            .folded(),
    );

    Document {
        title: format!(
            "{}: bids for {}",
            plant_name,
            result.day.strftime("%A %Y-%m-%d")
        ),
        assurance: Some(format!("No alerts. {}", Feeds::of(view).sentence())),
        figures: figures(offered, decision, money, &tables.energy),
        headline: [first_sentence(offered, result, decision, money)]
            .into_iter()
            .chain(decision.reason.clone())
            .collect(),
        sentences_in_figures: 1,
        sections,
    }
}

fn first_sentence(
    offered: f64,
    result: &DayResult,
    decision: &Decision,
    money: &Currency,
) -> String {
    let offer = format!("Offer {} MWh for {}", amount(offered), result.day);
    let Some(revenue) = &decision.revenue else {
        return format!("{offer}.");
    };
    format!(
        "{offer}, for an expected revenue of {} after {} of imbalance cost. Four days in five like it earn from {} to {}.",
        money.amount(revenue.expected_revenue.0),
        money.amount(revenue.expected_imbalance_cost.0),
        amount(revenue.revenue_p10.0),
        amount(revenue.revenue_p90.0)
    )
}

fn figures(offered: f64, decision: &Decision, money: &Currency, energy: &Table) -> Vec<Figure> {
    let [low, high] = ["p10_mwh", "p90_mwh"]
        .map(|name| amount(energy.numbers(name).map_or(f64::NAN, |own| own[0])));
    let mut figures = vec![Figure::new(
        "Offer",
        format!("{} MWh", amount(offered)),
        format!("Output is {low} to {high} MWh on four days in five."),
    )];
    figures.push(match &decision.revenue {
        None => Figure::new(
            "Expected revenue",
            "unknown",
            "It needs recent prices, and a strategy that uses a model.",
        ),
        Some(own) => Figure::new(
            "Expected revenue",
            money.amount(own.expected_revenue.0),
            format!(
                "It is {} to {} on four days in five.",
                amount(own.revenue_p10.0),
                amount(own.revenue_p90.0)
            ),
        ),
    });
    if let Some(likeliest) = decision
        .prices
        .iter()
        .map(|own| own.chance_negative)
        .reduce(f64::max)
    {
        let mean = Price::mean(decision.prices.iter().map(|own| own.mean));
        figures.push(Figure::new(
            "Expected price",
            money.amount(mean.0),
            "Per MWh, as the day's mean.",
        ));
        figures.push(Figure::new(
            "Chance of a negative price",
            format!("{:.0}%", 100.0 * likeliest),
            "At the likeliest time of day.",
        ));
    }
    figures
}

fn prices(outlooks: &[PriceSummary], money: &Currency, chart: impl Fn(String) -> Chart) -> Section {
    let lows = outlooks.iter().map(|own| own.p10.0).collect();
    let levels = chart(money.per_mwh())
        .layer(
            "four days in five",
            BAND,
            Shape::Band(lows),
            outlooks.iter().map(|own| own.p90.0),
        )
        .layer(
            "expected",
            colour(0),
            Shape::Line,
            outlooks.iter().map(|own| own.mean.0),
        );
    let section = Section::new(
        "Day-ahead price",
        "The band comes from how far the price model has missed over the last year.",
    )
    .chart(&levels);
    if outlooks.iter().all(|own| own.chance_negative < 0.005) {
        return section;
    }
    let chances = outlooks.iter().map(|own| 100.0 * own.chance_negative);
    section.chart(&chart("Chance of a negative price, %".into()).layer(
        "",
        colour(1),
        Shape::Bars,
        chances,
    ))
}

fn recent(total: SiteView, feeds: &Table) -> Section {
    let (calendar, end) = (total.view.calendar(), total.view.periods().start);
    let chart = meter_and_forecast(
        total,
        end - RECENT_DAYS * calendar.slots() as i64..end,
        calendar.per_hour(),
        "%d %b %H:%M",
    );
    let note = "The meter should follow the forecast. The table shows how fresh each feed was at gate closure.";
    Section::new("The last two weeks", note)
        .chart(&chart)
        .table(feeds::listing(feeds))
}

fn spreads(decision: &Decision, chart: Chart) -> Section {
    let surplus = decision.costs.iter().map(|costs| costs.of_surplus().0);
    let shortfall = decision.costs.iter().map(|costs| costs.of_shortfall().0);
    let heading = "What an imbalance should cost";
    if decision.costs.iter().any(|costs| costs.premiums().0 > 0.0) {
        let chart = chart
            .layer("too much output", colour(0), Shape::Line, surplus)
            .layer("too little", colour(1), Shape::Dashed, shortfall);
        return Section::new(
            heading,
            "For each MWh, against the day-ahead price. Bids lean away from the dearer side.",
        )
        .chart(&chart);
    }
    let note = "The day-ahead price less the imbalance price. Above zero it pays to sell more than is produced, if this forecast is right.";
    Section::new(heading, note).chart(&chart.layer("", colour(0), Shape::Bars, surplus))
}

fn results(money: &Currency, basis: RiskBasis, decision: &Decision, strategies: &Table) -> Section {
    let basis = if basis == RiskBasis::Total {
        "profit"
    } else {
        "result against selling exactly what is produced"
    };
    let note = format!(
        "The chart shows the day's {basis}. A bad day is the mean of its worst 5%, also called CVaR."
    );
    let mut section = Section::new("What the day may bring", note);
    if let Some(revenue) = &decision.revenue {
        section = section.chart(&histogram(&revenue.results, &money.label("Result")));
    }
    let columns = [
        ("Strategy", "strategy", Text),
        ("Model", "model", Text),
        ("Offered, MWh", "offered_mwh", Sized),
        (&money.label("Revenue"), "expected_revenue", Sized),
        ("Imbalance cost", "expected_imbalance_cost", Sized),
        ("A bad day", "cvar", Sized),
        ("Price model", "spread_model", Text),
    ];
    let has_one_price_model = strategies
        .texts("spread_model")
        .is_some_and(|names| distinct(names.iter().flatten()).len() < 2);
    section.key_table(Listing::new(
        strategies,
        "/strategies",
        &columns[..columns.len() - usize::from(has_one_price_model)],
    ))
}

/// The order as it is sent: each step of its curve, to the last decimal of a lot.
fn bids(
    panel: &Panel,
    desk: &Desk,
    result: &DayResult,
    lead: &NamedStrategy,
    products: &Table,
) -> Section {
    let rules = desk.rules();
    let in_lots = Fixed(exact_decimals(rules.auction.lot()));
    let limits = desk.portfolio.limit_prices(&rules.auction, result.day);
    let mut steps = Vec::from_iter(
        (!limits.is_empty()).then(|| ("At any price".into(), "any_price_mw".into())),
    );
    steps.extend(
        limits
            .iter()
            .map(|&limit| (format!("Limit {}", limit.0), step_column(limit))),
    );

    let mut columns = vec![("Time", "clock", Text), ("Bid, MW", "bid_mw", in_lots)];
    columns.extend(
        steps
            .iter()
            .map(|(label, column): &(String, String)| (label.as_str(), column.as_str(), in_lots)),
    );
    columns.extend([
        ("Forecast", "vendor_mw", Sized),
        ("P10", "p10_mw", Sized),
        ("P50", "p50_mw", Sized),
        ("P90", "p90_mw", Sized),
    ]);

    let mut heading = "The bids".to_owned();
    if desk.policies.len() > 1 {
        heading += &format!(" of {}", lead.label);
    }
    let product_minutes = rules
        .auction
        .products
        .minutes_on(result.day, &panel.calendar);
    if product_minutes < panel.calendar.step_minutes() {
        heading += &format!(", for every {product_minutes} minutes of each row");
    }
    let note = "All is mean power. The steps add up to the bid, and each sells only at or above its limit price. \
                P10, P50 and P90 are quantiles of output.";
    Section::new(heading, note).key_table(Listing::new(products, "/products", &columns))
}

/// How many decimals show every multiple of a lot.
fn exact_decimals(lot: f64) -> usize {
    lot.to_string()
        .split_once('.')
        .map_or(0, |(_, decimals)| decimals.len())
}
