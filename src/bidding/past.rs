//! Whole past days of prices, with the portfolio's error on each.

use super::loss::Costs;
use super::spreads::PAST_DAYS;
use crate::calendar::{days, shift};
use crate::market::Rules;
use crate::numeric::{fill_gaps, mean};
use crate::series::{View, column};

/// Errors fall into this many equally likely classes, from shortfall to surplus.
pub const CLASSES: usize = 5;
/// What the error's class does to prices is shrunk toward nothing by this many days' weight.
const SHRINKAGE_DAYS: f64 = 60.0;
const LEVEL_DAYS: i64 = 7;

pub struct PastDay {
    pub costs: Vec<Costs>,
    /// The day-ahead price less the mean of the week before, period by period.
    pub surprise: Vec<f64>,
    /// The mean of output less forecast, as a share of capacity.
    error: f64,
}

#[derive(Default)]
pub struct PastPrices {
    /// From the largest shortfall to the largest surplus.
    pub days: Vec<PastDay>,
    /// The day-ahead price to expect: each period's mean over the last week.
    pub day_ahead: Vec<f64>,
    /// For each class of error: what it adds to the spread, and by what it multiplies each premium.
    pub by_class: [Costs; CLASSES],
}

impl PastPrices {
    pub fn new(view: &View, rules: &Rules) -> Self {
        let (calendar, total) = (view.calendar(), view.total());
        let (prices, day_ahead) = (rules.prices(|name| view.column(name)), view.column(column::DAY_AHEAD));
        let level = |period: i64| {
            mean((1..=LEVEL_DAYS).filter_map(|back| day_ahead.get(period - back * calendar.slots() as i64)))
        };
        let (mut past, mut pairs) = (Vec::new(), Vec::new());
        for day in days(shift(view.day(), -PAST_DAYS), shift(view.day(), -1)) {
            let periods = calendar.day(day);
            let Some(prices) =
                periods.clone().map(|period| prices(period, period..period + 1)).collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            let costs: Vec<Costs> = prices.iter().copied().map(Costs::of).collect();
            let error =
                |period| Some(total.actual_share(period)? - total.forecast_share(period).filter(|&share| share > 0.0)?);
            let before = pairs.len();
            pairs.extend(periods.clone().zip(&costs).filter_map(|(period, &costs)| Some((error(period)?, costs))));
            let error = pairs[before..].iter().map(|(error, _)| error).sum::<f64>() / costs.len() as f64;
            let surprise = periods.zip(&prices).map(|(period, prices)| prices.day_ahead.0 - level(period));
            past.extend((!costs.is_empty()).then(|| PastDay {
                surprise: surprise.map(|value| if value.is_nan() { 0.0 } else { value }).collect(),
                costs,
                error,
            }));
        }
        past.sort_by(|a, b| a.error.total_cmp(&b.error));
        let mut expected: Vec<f64> = view.periods().map(level).collect();
        fill_gaps(&mut expected);
        Self { days: past, day_ahead: expected, by_class: by_class(pairs, calendar.slots()) }
    }
}

fn by_class(mut pairs: Vec<(f64, Costs)>, slots: usize) -> [Costs; CLASSES] {
    let count = pairs.len();
    if count < CLASSES {
        return [Costs { spread: 0.0, surplus: 1.0, shortfall: 1.0 }; CLASSES];
    }
    let edge = |class: usize| class * count / CLASSES;
    for class in 1..CLASSES {
        pairs[edge(class - 1)..].select_nth_unstable_by(edge(class) - edge(class - 1), |a, b| a.0.total_cmp(&b.0));
    }
    let days = count as f64 / slots as f64;
    let trust = days / (days + SHRINKAGE_DAYS);
    let means = |part: fn(&Costs) -> f64| {
        let each: [f64; CLASSES] =
            std::array::from_fn(|class| mean(pairs[edge(class)..edge(class + 1)].iter().map(|(_, costs)| part(costs))));
        let overall = mean(each);
        (each.map(|own| trust * (own - overall)), overall.max(1e-9))
    };
    let (spread, surplus, shortfall) =
        (means(|costs| costs.spread), means(|costs| costs.surplus), means(|costs| costs.shortfall));
    std::array::from_fn(|class| Costs {
        spread: spread.0[class],
        surplus: 1.0 + surplus.0[class] / surplus.1,
        shortfall: 1.0 + shortfall.0[class] / shortfall.1,
    })
}
