//! The canonical columns: what each holds, whose it is, and when it becomes known.

use crate::market::Auction;

pub const FORECAST: &str = "forecast_mw";
pub const ACTUAL: &str = "actual_mw";
pub const CAPACITY: &str = "capacity_mw";
pub const AVAILABLE: &str = "available_mw";
pub const SCHEDULED: &str = "scheduled_mw";
pub const CURTAILED: &str = "curtailed";
pub const CHARGE: &str = "charge_mw";
pub const DISCHARGE: &str = "discharge_mw";
pub const STORED: &str = "stored_mwh";
pub const RESERVED_UP: &str = "reserved_up_mw";
pub const RESERVED_DOWN: &str = "reserved_down_mw";
pub const DAY_AHEAD: &str = "day_ahead_price";
pub const IMBALANCE: &str = "imbalance_price";
pub const UP: &str = "up_price";
pub const DOWN: &str = "down_price";
pub const SYSTEM_IMBALANCE: &str = "system_imbalance_mw";
pub const PRICE_ESTIMATE: &str = "imbalance_price_estimate";
/// The prices of the three European intraday auctions, in the order of their gates.
pub const INTRADAY: [&str; 3] = ["ida1_price", "ida2_price", "ida3_price"];

/// What a column's numbers measure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    /// Mean power, which a file may give as energy.
    Power,
    /// A limit on power.
    Rating,
    /// The energy in store as a period ends. It is never converted to power.
    Level,
    Price,
    Flag,
}

/// What a column describes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Owner {
    Site,
    /// The whole portfolio. Values that are given by site are added up.
    Portfolio,
    /// The battery of the site that is named, or else the only battery.
    Battery,
    Market,
}

/// The publication that a column's values come with. The timetable gives each its delay.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Release {
    /// What is known of a delivery day by its gate: forecasts, drivers, capacities and outages.
    Forecast,
    DayAheadResult,
    /// The result of the intraday auction with this index in [`INTRADAY`].
    IntradayResult(usize),
    Meter,
    /// What a control system reports as soon as a period has ended.
    Telemetry,
    ImbalancePrice,
    SystemImbalance,
    /// The grid operator's first estimate of the imbalance price.
    PriceEstimate,
}

/// A column that has a fixed meaning.
pub struct Column {
    pub name: &'static str,
    pub quantity: Quantity,
    pub owner: Owner,
    pub release: Release,
    /// The headers that usually mean this column, separated by spaces. Each is written in lower
    /// case, without its unit and without anything between its words.
    pub synonyms: &'static str,
}

/// Every canonical column. The readers, `check` and the views all use this list.
pub const CANONICAL: &[Column] = &[
    Column {
        name: FORECAST,
        quantity: Quantity::Power,
        owner: Owner::Site,
        release: Release::Forecast,
        synonyms: "forecast forecasted forecasts pointforecast prediction predicted prognose \
                   prognosis vorhersage prevision fcst dayaheadforecast daforecast \
                   forecastdayahead productionforecast generationforecast forecastproduction \
                   forecastgeneration forecastoutput outputforecast expected expectedproduction",
    },
    Column {
        name: ACTUAL,
        quantity: Quantity::Power,
        owner: Owner::Site,
        release: Release::Meter,
        synonyms: "actual actuals measured measurement metered meter observed observation \
                   realised realized production generation output yield export actualproduction \
                   actualgeneration actualoutput meteredoutput meteredproduction \
                   meteredgeneration measuredproduction measuredoutput measuredgeneration ist \
                   istwert messwert erzeugung einspeisung produktion produccion",
    },
    Column {
        name: CAPACITY,
        quantity: Quantity::Rating,
        owner: Owner::Site,
        release: Release::Forecast,
        synonyms: "capacity installed installedcapacity nameplate nameplatecapacity rated \
                   ratedcapacity monitoredcapacity kapazitat nennleistung installierte",
    },
    Column {
        name: AVAILABLE,
        quantity: Quantity::Rating,
        owner: Owner::Site,
        release: Release::Forecast,
        synonyms: "available availablecapacity availablepower remainingcapacity verfugbar \
                   verfugbare verfugbareleistung restleistung",
    },
    Column {
        name: SCHEDULED,
        quantity: Quantity::Power,
        owner: Owner::Portfolio,
        release: Release::DayAheadResult,
        synonyms: "scheduled schedule nominated nomination",
    },
    Column {
        name: CURTAILED,
        quantity: Quantity::Flag,
        owner: Owner::Site,
        release: Release::Meter,
        synonyms: "curtailed curtailment iscurtailed curtailedflag curtailmentflag",
    },
    Column {
        name: CHARGE,
        quantity: Quantity::Power,
        owner: Owner::Battery,
        release: Release::Meter,
        synonyms: "charge charging batterycharging",
    },
    Column {
        name: DISCHARGE,
        quantity: Quantity::Power,
        owner: Owner::Battery,
        release: Release::Meter,
        synonyms: "discharge discharging batterydischarging",
    },
    Column {
        name: STORED,
        quantity: Quantity::Level,
        owner: Owner::Battery,
        release: Release::Telemetry,
        synonyms: "stored soc statecharge",
    },
    Column {
        name: RESERVED_UP,
        quantity: Quantity::Rating,
        owner: Owner::Battery,
        release: Release::Forecast,
        synonyms: "reservedup reserveup",
    },
    Column {
        name: RESERVED_DOWN,
        quantity: Quantity::Rating,
        owner: Owner::Battery,
        release: Release::Forecast,
        synonyms: "reserveddown reservedown",
    },
    Column {
        name: DAY_AHEAD,
        quantity: Quantity::Price,
        owner: Owner::Market,
        release: Release::DayAheadResult,
        synonyms: "dayaheadprice dayaheadprices daprice damprice spotprice spot price prices \
                   pricedayahead marketprice clearingprice mcp elspotprice preis spotpreis",
    },
    Column {
        name: IMBALANCE,
        quantity: Quantity::Price,
        owner: Owner::Market,
        release: Release::ImbalancePrice,
        synonyms: "imbalanceprice imbalanceprices imbprice balancingprice rebap \
                   ausgleichsenergiepreis",
    },
    Column {
        name: UP,
        quantity: Quantity::Price,
        owner: Owner::Market,
        release: Release::ImbalancePrice,
        synonyms: "upprice priceup upregulationprice upregulatingprice shortprice shortfallprice \
                   deficitprice",
    },
    Column {
        name: DOWN,
        quantity: Quantity::Price,
        owner: Owner::Market,
        release: Release::ImbalancePrice,
        synonyms: "downprice pricedown downregulationprice downregulatingprice longprice \
                   surplusprice",
    },
    Column {
        name: SYSTEM_IMBALANCE,
        quantity: Quantity::Power,
        owner: Owner::Market,
        release: Release::SystemImbalance,
        synonyms: "",
    },
    Column {
        name: PRICE_ESTIMATE,
        quantity: Quantity::Price,
        owner: Owner::Market,
        release: Release::PriceEstimate,
        synonyms: "",
    },
    intraday_auction(0, "ida1price ida1"),
    intraday_auction(1, "ida2price ida2"),
    intraday_auction(2, "ida3price ida3"),
];

/// Numbers that often stand for "unknown". Belgian imbalance prices do reach -999.
pub const PLACEHOLDERS: [f64; 5] = [-9999.0, -99999.0, 9999.0, 99999.0, 999999.0];

const fn intraday_auction(index: usize, synonyms: &'static str) -> Column {
    Column {
        name: INTRADAY[index],
        quantity: Quantity::Price,
        owner: Owner::Market,
        release: Release::IntradayResult(index),
        synonyms,
    }
}

/// The column that holds an auction's prices.
pub fn price_of(auction: Auction) -> &'static str {
    match auction {
        Auction::DayAhead => DAY_AHEAD,
        Auction::Ida1 => INTRADAY[0],
        Auction::Ida2 => INTRADAY[1],
        Auction::Ida3 => INTRADAY[2],
    }
}

pub fn canonical(name: &str) -> Option<&'static Column> {
    CANONICAL.iter().find(|column| column.name == name)
}

/// The names of all canonical columns.
pub fn names<'a>() -> impl Iterator<Item = &'a str> + Clone {
    CANONICAL.iter().map(|column| column.name)
}

/// The names of the canonical columns that hold prices.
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

/// Whether a column is in MW.
pub fn is_power(name: &str) -> bool {
    matches!(quantity(name), Some(Quantity::Power | Quantity::Rating))
}
