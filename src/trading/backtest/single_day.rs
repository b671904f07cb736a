//! One day's forecast as bids need it, for a caller that makes its own.

use jiff::civil::Date;

use super::alerts;
use super::forecasting::{Forecasting, Retain};
use crate::base::error::Result;
use crate::base::findings::Finding;
use crate::base::progress::Progress;
use crate::data::series::View;
use crate::trading::feed_in::FeedIn;
use crate::trading::portfolio::Portfolio;

impl Forecasting<'_> {
    /// What the plants can feed in by the first production model, with the findings on that day.
    pub fn feed_in(
        &self,
        day: Date,
        portfolio: &Portfolio,
        progress: &Progress,
    ) -> Result<(FeedIn, Vec<Finding>)> {
        let has_forecast = |view: &View| uncovered_periods(view) < view.periods().count();
        let fits = self.fits(&[day], has_forecast, progress).remove(0)?;
        let view = self.view(day);
        let mut findings = alerts::on_inputs(&view, self.screening, uncovered_periods(&view));
        let nothing = Retain::default();
        let (_, mut feed_ins) =
            self.simulate_each(&fits, &view, &nothing, Some(portfolio), &mut findings);
        Ok((feed_ins.remove(0), findings))
    }
}

fn uncovered_periods(view: &View) -> usize {
    let total = view.total();
    view.periods()
        .filter(|&period| total.forecast_share(period).is_none())
        .count()
}
