//! The day-ahead auction of each bidding zone. docs/orders.md names the sources and their dates.

use std::sync::LazyLock;

use jiff::civil::{Date, Time, date, time};
use jiff::tz::TimeZone;

use crate::base::calendar::CENTRAL_EUROPE;
use crate::base::error::{Error, Result};
use crate::base::units::Price;

#[derive(Debug)]
pub struct BiddingZone {
    pub name: &'static str,
    /// Its Energy Identification Code.
    pub eic: &'static str,
    pub local_zone: &'static str,
    pub auction: &'static ZoneAuction,
}

/// Both auctions date their days by the Central European clock.
#[derive(Debug)]
pub struct ZoneAuction {
    pub gate_closure: Time,
    /// The clock that the exchange states it in.
    pub gate_clock: &'static LazyLock<TimeZone>,
    /// Products are hours before this delivery day.
    pub quarter_hours_from: Option<Date>,
    pub lot: f64,
    pub tick: f64,
    /// Each floor with the first delivery day that it holds for.
    pub floors: &'static [(Date, Price)],
    pub cap: Price,
    pub currency: &'static str,
}

/// The first delivery day of the three European intraday auctions. Iberia had six of its own before.
pub const FIRST_INTRADAY_AUCTION_DAY: Date = date(2024, 6, 14);

static CENTRAL_EUROPEAN_CLOCK: LazyLock<TimeZone> = LazyLock::new(|| bundled_zone(CENTRAL_EUROPE));
static LONDON_CLOCK: LazyLock<TimeZone> = LazyLock::new(|| bundled_zone("Europe/London"));

fn bundled_zone(name: &str) -> TimeZone {
    TimeZone::get(name).expect("the time zone database is part of the build")
}

/// The single day-ahead coupling.
const COUPLED: ZoneAuction = ZoneAuction {
    gate_closure: time(12, 0, 0, 0),
    gate_clock: &CENTRAL_EUROPEAN_CLOCK,
    quarter_hours_from: Some(date(2025, 10, 1)),
    lot: 0.1,
    tick: 0.01,
    floors: &[
        (Date::MIN, Price(-500.0)),
        (date(2026, 5, 29), Price(-600.0)),
    ],
    cap: Price(4000.0),
    currency: "EUR",
};
const N2EX: ZoneAuction = ZoneAuction {
    gate_closure: time(9, 50, 0, 0),
    gate_clock: &LONDON_CLOCK,
    quarter_hours_from: None,
    floors: &[(Date::MIN, Price(-500.0))],
    currency: "GBP",
    ..COUPLED
};

const fn coupled(name: &'static str, eic: &'static str, local_zone: &'static str) -> BiddingZone {
    BiddingZone {
        name,
        eic,
        local_zone,
        auction: &COUPLED,
    }
}

const ZONES: &[BiddingZone] = &[
    coupled("BE", "10YBE----------2", "Europe/Brussels"),
    coupled("NL", "10YNL----------L", "Europe/Amsterdam"),
    coupled("DE-LU", "10Y1001A1001A82H", "Europe/Berlin"),
    coupled("FR", "10YFR-RTE------C", "Europe/Paris"),
    coupled("AT", "10YAT-APG------L", "Europe/Vienna"),
    coupled("DK1", "10YDK-1--------W", "Europe/Copenhagen"),
    coupled("DK2", "10YDK-2--------M", "Europe/Copenhagen"),
    coupled("ES", "10YES-REE------0", "Europe/Madrid"),
    coupled("PT", "10YPT-REN------W", "Europe/Lisbon"),
    coupled("FI", "10YFI-1--------U", "Europe/Helsinki"),
    coupled("GR", "10YGR-HTSO-----Y", "Europe/Athens"),
    BiddingZone {
        name: "GB",
        eic: "10YGB----------A",
        local_zone: "Europe/London",
        auction: &N2EX,
    },
];

/// The provinces of Belgium's regions, as Elia spells them. Brussels has none.
const BELGIAN_REGIONS: [(&str, [&str; 5]); 2] = [
    (
        "Flanders",
        [
            "Antwerpen",
            "Limburg",
            "OostVlaanderen",
            "VlaamsBrabant",
            "WestVlaanderen",
        ],
    ),
    (
        "Wallonia",
        ["BrabantWallon", "Hainaut", "Liege", "Luxembourg", "Namur"],
    ),
];

impl BiddingZone {
    /// Whether an area's name stands for all of Belgium.
    pub(crate) fn is_belgium(area: &str) -> bool {
        ["BE", "Belgium", "10YBE----------2"]
            .iter()
            .any(|name| name.eq_ignore_ascii_case(area))
    }

    pub(crate) fn belgian_provinces(region: &str) -> Option<[&'static str; 5]> {
        BELGIAN_REGIONS
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(region))
            .map(|&(_, provinces)| provinces)
    }

    pub fn with_eic(eic: &str) -> Option<&'static Self> {
        ZONES.iter().find(|zone| zone.eic == eic)
    }

    pub fn named(name: &str) -> Result<&'static Self> {
        ZONES
            .iter()
            .find(|zone| zone.name.eq_ignore_ascii_case(&name.replace('_', "-")))
            .ok_or_else(|| {
                let names: Vec<&str> = ZONES.iter().map(|zone| zone.name).collect();
                Error::setting(
                    "bidding-zone",
                    format!("unknown zone `{name}`; choose among {}", names.join(", ")),
                )
            })
    }
}

/// Whether a time zone belongs to a country whose day-ahead auction keeps another clock, the Central European one.
pub fn is_off_the_auctions_clock(time_zone: &str) -> bool {
    let cities = "Athens Helsinki Mariehamn Lisbon London Belfast Dublin Sofia Bucharest Tallinn Riga Vilnius";
    let names = cities
        .split(' ')
        .map(|city| format!("Europe/{city}"))
        .chain(["EET", "WET", "Portugal", "GB", "Eire"].map(String::from));
    names
        .into_iter()
        .any(|name| name.eq_ignore_ascii_case(time_zone))
}

/// Whether a text has the form of an Energy Identification Code.
pub fn is_eic(text: &str) -> bool {
    text.len() == 16
        && text
            .bytes()
            .all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b'-')
}
