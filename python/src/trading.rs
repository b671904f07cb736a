//! Orders, and the steps from forecasts to money: optimising, planning a battery, clearing and settling.

use jacobid::{Mw, Mwh, Price, binding};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::background::interruptible;
use crate::convert::{Floats, period, to_vec};
use crate::errors::guarded;
use crate::forecasts::{Ensemble, PriceScenarios};
use crate::report::{PyColumn, columns};
use crate::run::Settings;

/// A trade's start and end in Unix seconds, the MW offered and sold, its price and its auction.
type Trade = (i64, i64, f64, f64, f64, String);

#[pyclass(frozen, eq, module = "jacobid._core")]
#[derive(PartialEq)]
pub struct Order(pub jacobid::Order);

#[pymethods]
impl Order {
    #[new]
    fn new(start: i64, end: i64) -> PyResult<Self> {
        Ok(Self(jacobid::Order::new(period(start, end)?)))
    }

    fn sell(&self, mw: f64) -> Self {
        Self(self.0.clone().sell(Mw(mw)))
    }

    fn sell_at_or_above(&self, limit: f64, mw: f64) -> Self {
        Self(self.0.clone().sell_at_or_above(Price(limit), Mw(mw)))
    }

    fn buy(&self, mw: f64) -> Self {
        Self(self.0.clone().buy(Mw(mw)))
    }

    fn buy_below(&self, limit: f64, mw: f64) -> Self {
        Self(self.0.clone().buy_below(Price(limit), Mw(mw)))
    }

    fn for_battery(&self, index: usize) -> Self {
        Self(self.0.clone().for_battery(index))
    }

    fn delivery(&self) -> (i64, i64) {
        (self.0.start().as_second(), self.0.end().as_second())
    }

    fn in_auction(&self, name: &str) -> PyResult<Self> {
        let auction = guarded(|| binding::auction_named(name))?;
        Ok(Self(self.0.clone().in_auction(auction)))
    }

    fn auction(&self) -> &'static str {
        binding::auction_name(self.0.auction())
    }

    fn battery(&self) -> Option<usize> {
        self.0.battery()
    }

    fn steps(&self) -> Vec<(Option<f64>, f64)> {
        let steps = self.0.steps().into_iter();
        steps
            .map(|step| (step.limit_price().map(|limit| limit.0), step.power().0))
            .collect()
    }

    fn offered(&self) -> f64 {
        self.0.offered().0
    }
}

pub fn wrap(orders: Vec<jacobid::Order>) -> Vec<Order> {
    orders.into_iter().map(Order).collect()
}

pub fn unwrap(orders: &[Bound<Order>]) -> Vec<jacobid::Order> {
    orders.iter().map(|order| order.get().0.clone()).collect()
}

#[pyfunction]
pub fn optimise(
    py: Python,
    ensemble: &Ensemble,
    prices: &PriceScenarios,
    settings: Option<&Settings>,
) -> PyResult<Vec<Order>> {
    let ensemble = ensemble.0.clone();
    let prices = prices.0.clone();
    let settings = settings.map(|settings| settings.0.clone());
    interruptible(py, move || {
        jacobid::optimise(&ensemble, &prices, settings.as_ref())
    })
    .map(wrap)
}

/// The plan's charge, discharge, stored energy and profit.
#[pyfunction]
pub fn plan_battery<'py>(
    py: Python<'py>,
    settings: &Settings,
    minutes: u32,
    prices: PyReadonlyArray1<f64>,
    end_mwh: Option<f64>,
) -> PyResult<(Floats<'py>, Floats<'py>, Floats<'py>, f64)> {
    let settings = settings.0.clone();
    let prices = to_vec(&prices);
    let plan = interruptible(py, move || {
        jacobid::plan_battery(&settings, minutes, &prices, end_mwh.map(Mwh))
    })?;
    Ok((
        plan.charge().into_pyarray(py),
        plan.discharge().into_pyarray(py),
        plan.stored().into_pyarray(py),
        plan.profit().0,
    ))
}

/// The MW that each order sells.
#[pyfunction]
pub fn clear(orders: Vec<Bound<Order>>, prices: PyReadonlyArray1<f64>) -> PyResult<Vec<f64>> {
    let trades = guarded(|| jacobid::clear_orders(&unwrap(&orders), &to_vec(&prices)))?;
    Ok(trades.iter().map(|trade| trade.sold().0).collect())
}

#[pyfunction]
pub fn settle(py: Python, trades: Vec<Trade>, settings: &Settings) -> PyResult<Vec<PyColumn>> {
    let trade = |(start, end, offered, sold, price, auction): Trade| {
        let auction = guarded(|| binding::auction_named(&auction))?;
        let trade = jacobid::Trade::new(period(start, end)?, Mw(sold), Price(price));
        Ok(trade.of_offer(Mw(offered)).in_auction(auction))
    };
    let trades = trades
        .into_iter()
        .map(trade)
        .collect::<PyResult<Vec<_>>>()?;
    let settings = settings.0.clone();
    let table = interruptible(py, move || jacobid::settle_trades(&trades, None, &settings))?;
    columns(py, table)
}
