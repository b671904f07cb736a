//! The canonical columns: what each holds, whose it is, and when it becomes known.

pub const FORECAST: &str = "forecast_mw";
pub const ACTUAL: &str = "actual_mw";
pub const CAPACITY: &str = "capacity_mw";
pub const AVAILABLE: &str = "available_mw";
pub const SCHEDULED: &str = "scheduled_mw";
pub const CURTAILED: &str = "curtailed";
pub const DAY_AHEAD: &str = "day_ahead_price";
pub const IMBALANCE: &str = "imbalance_price";
pub const UP: &str = "up_price";
pub const DOWN: &str = "down_price";
/// The prices of the three European intraday auctions, in the order of their gates.
pub const INTRADAY: [&str; 3] = ["ida1_price", "ida2_price", "ida3_price"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    /// Mean power, which a file may give as energy.
    Power,
    /// A limit on power.
    Rating,
    Price,
    Flag,
}

/// What a column describes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Owner {
    Site,
    /// Sites' values add up to it.
    Portfolio,
    Market,
}

/// When a value becomes known.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Knowledge {
    /// By the gate closure of its own delivery day.
    Ahead,
    /// As soon as its day's auction has closed.
    Cleared,
    /// After delivery, by the measurement lag.
    Measured,
}

pub struct Column {
    pub name: &'static str,
    pub quantity: Quantity,
    pub owner: Owner,
    pub knowledge: Knowledge,
    /// Its usual headers, run together and less their units.
    pub synonyms: &'static str,
}

/// Reading, `check` and the view all go by this list.
pub const CANONICAL: &[Column] = &[
    Column {
        name: FORECAST,
        quantity: Quantity::Power,
        owner: Owner::Site,
        knowledge: Knowledge::Ahead,
        synonyms: "forecast forecasted forecasts pointforecast prediction predicted prognose prognosis vorhersage \
        prevision fcst dayaheadforecast daforecast forecastdayahead productionforecast generationforecast \
        forecastproduction forecastgeneration forecastoutput outputforecast expected expectedproduction",
    },
    Column {
        name: ACTUAL,
        quantity: Quantity::Power,
        owner: Owner::Site,
        knowledge: Knowledge::Measured,
        synonyms: "actual actuals measured measurement metered meter observed observation realised realized \
        production generation output yield export actualproduction actualgeneration actualoutput meteredoutput \
        meteredproduction meteredgeneration measuredproduction measuredoutput measuredgeneration ist istwert \
        messwert erzeugung einspeisung produktion produccion",
    },
    Column {
        name: CAPACITY,
        quantity: Quantity::Rating,
        owner: Owner::Site,
        knowledge: Knowledge::Ahead,
        synonyms: "capacity installed installedcapacity nameplate nameplatecapacity rated ratedcapacity \
        monitoredcapacity kapazitat nennleistung installierte",
    },
    Column {
        name: AVAILABLE,
        quantity: Quantity::Rating,
        owner: Owner::Site,
        knowledge: Knowledge::Ahead,
        synonyms: "available availablecapacity availablepower remainingcapacity verfugbar verfugbare \
        verfugbareleistung restleistung",
    },
    Column {
        name: SCHEDULED,
        quantity: Quantity::Power,
        owner: Owner::Portfolio,
        knowledge: Knowledge::Cleared,
        synonyms: "scheduled schedule nominated nomination",
    },
    Column {
        name: CURTAILED,
        quantity: Quantity::Flag,
        owner: Owner::Site,
        knowledge: Knowledge::Measured,
        synonyms: "curtailed curtailment iscurtailed curtailedflag curtailmentflag",
    },
    Column {
        name: DAY_AHEAD,
        quantity: Quantity::Price,
        owner: Owner::Market,
        knowledge: Knowledge::Cleared,
        synonyms: "dayaheadprice dayaheadprices daprice damprice spotprice spot price prices pricedayahead \
        marketprice clearingprice mcp elspotprice preis spotpreis",
    },
    Column {
        name: IMBALANCE,
        quantity: Quantity::Price,
        owner: Owner::Market,
        knowledge: Knowledge::Measured,
        synonyms: "imbalanceprice imbalanceprices imbprice balancingprice rebap ausgleichsenergiepreis",
    },
    Column {
        name: UP,
        quantity: Quantity::Price,
        owner: Owner::Market,
        knowledge: Knowledge::Measured,
        synonyms: "upprice priceup upregulationprice upregulatingprice shortprice shortfallprice deficitprice",
    },
    Column {
        name: DOWN,
        quantity: Quantity::Price,
        owner: Owner::Market,
        knowledge: Knowledge::Measured,
        synonyms: "downprice pricedown downregulationprice downregulatingprice longprice surplusprice",
    },
    intraday_auction(INTRADAY[0], "ida1price ida1"),
    intraday_auction(INTRADAY[1], "ida2price ida2"),
    intraday_auction(INTRADAY[2], "ida3price ida3"),
];

/// Its prices are published before delivery. Counting them as measured is later than that, and so never looks ahead.
const fn intraday_auction(name: &'static str, synonyms: &'static str) -> Column {
    Column {
        name,
        quantity: Quantity::Price,
        owner: Owner::Market,
        knowledge: Knowledge::Measured,
        synonyms,
    }
}

pub fn canonical(name: &str) -> Option<&'static Column> {
    CANONICAL.iter().find(|column| column.name == name)
}

pub fn names<'a>() -> impl Iterator<Item = &'a str> + Clone {
    CANONICAL.iter().map(|column| column.name)
}

pub fn prices<'a>() -> impl Iterator<Item = &'a str> {
    names().filter(|name| is_price(name))
}

pub fn is_canonical(name: &str) -> bool {
    canonical(name).is_some()
}

pub fn quantity(name: &str) -> Option<Quantity> {
    Some(canonical(name)?.quantity)
}

pub fn owner(name: &str) -> Option<Owner> {
    Some(canonical(name)?.owner)
}

pub fn is_price(name: &str) -> bool {
    quantity(name) == Some(Quantity::Price)
}

pub fn is_power(name: &str) -> bool {
    matches!(quantity(name), Some(Quantity::Power | Quantity::Rating))
}
