//! Every price model by name.

use super::model::Built;
use super::options::Options;
use super::reference::smoothing::Method;
use super::reference::{mlp, networks, regression, smoothing, trees, wavelet};
use super::{arx, averages, dense, lear, shape};

/// One price model, as `prices --list` describes it.
pub struct Entry {
    pub name: &'static str,
    pub about: &'static str,
    /// Its options with their defaults, as text for the user.
    pub options: &'static str,
    /// `None` for `ensemble`, which combines other entries.
    pub(super) build: Option<fn(&mut Options) -> Built>,
}

const fn entry(
    name: &'static str,
    about: &'static str,
    options: &'static str,
    build: fn(&mut Options) -> Built,
) -> Entry {
    Entry {
        name,
        about,
        options,
        build: Some(build),
    }
}

/// The options of the smoothing methods.
const SEASON: &str = "season=double";

pub const CATALOGUE: &[Entry] = &[
    entry(
        "naive",
        "last week on Monday, Saturday and Sunday, else yesterday",
        "",
        averages::naive,
    ),
    entry(
        "week",
        "the mean of the last seven days, hour by hour",
        "",
        averages::week,
    ),
    entry(
        "smoothed",
        "a long average by hour of the day",
        "",
        averages::smoothed,
    ),
    entry(
        "arx",
        "a small regression for each hour, which aims at the mean",
        "",
        arx::build,
    ),
    entry(
        "shape",
        "the daily mean of arx, with a regression for the shape of the day",
        "",
        shape::build,
    ),
    entry(
        "lear",
        "a lasso for each hour, averaged over four windows",
        "",
        lear::build,
    ),
    entry(
        "dnn",
        "four tuned networks with two hidden layers",
        "",
        dense::dnn,
    ),
    Entry {
        name: "ensemble",
        about: "lear and dnn, weighted by their recent errors",
        options: "",
        build: None,
    },
    entry("last", "the last value", SEASON, |options| {
        smoothing::build(Method::Last, options)
    }),
    entry("trend", "a straight line", SEASON, |options| {
        smoothing::build(Method::Trend, options)
    }),
    entry("ses", "simple exponential smoothing", SEASON, |options| {
        smoothing::build(Method::Simple, options)
    }),
    entry("holt", "Holt's linear trend", SEASON, |options| {
        smoothing::build(Method::Holt, options)
    }),
    entry("damped", "a damped trend", SEASON, |options| {
        smoothing::build(Method::Damped, options)
    }),
    entry("theta", "the Theta method", SEASON, |options| {
        smoothing::build(Method::Theta, options)
    }),
    entry(
        "mlp",
        "a network with one hidden layer on recent hours",
        "lags=48 hidden=64 identity fed-back clip",
        mlp::build,
    ),
    entry(
        "tree",
        "a regression tree, fed back hour by hour",
        "lags=24 depth=6",
        trees::tree,
    ),
    entry(
        "forest",
        "a random forest, fed back hour by hour",
        "lags=24 depth=10 trees=100",
        trees::forest,
    ),
    entry(
        "lstm",
        "two LSTM layers over the last week",
        "first=150 second=100 hours=24 dropout=0.1",
        networks::lstm,
    ),
    entry(
        "gru",
        "two GRU layers over the last week",
        "first=100 second=50 hours=24 dropout=0.1",
        networks::gru,
    ),
    entry(
        "cnn",
        "a convolution over the last week",
        "first=64 second=30 hours=1 dropout=0.1",
        networks::cnn,
    ),
    entry(
        "sarimax",
        "seasonal ARIMA with regressors",
        "p=2 d=0 q=1 sp=1 sd=1 sq=1 no-regressors",
        regression::sarimax,
    ),
    entry(
        "harmonic",
        "Fourier terms and regressors with ARIMA errors",
        "",
        regression::harmonic,
    ),
    entry(
        "stl",
        "a two-season STL; the rest by regression with ARIMA errors",
        "",
        regression::stl,
    ),
    entry(
        "wavelet",
        "Daubechies-10 bands, each by harmonic",
        "levels=3 bounded reconciled",
        wavelet::build,
    ),
];
