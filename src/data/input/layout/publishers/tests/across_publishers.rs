//! Cases that are alike for several publishers, such as the choice of an area.

use crate::base::choices::Technology;
use crate::base::error::Result;
use crate::data::input::tests::{Change, read, tracks};

#[test]
fn publishers_tables() {
    let wind: Change = |settings| settings.technology = Some(Technology::Wind);
    let elia =
        "Measured & Upscaled;Most recent forecast;Day Ahead 11AM forecast;Monitored capacity";
    let cases: [(String, &str, Change, &str); 9] = [
        (
            "\"MTU (CET/CEST)\",\"Day-ahead Price [EUR/MWh]\",\"Currency\",\"BZN|PL\"\n\"27.03.2022 01:00 - 27.03.2022 02:00\",\"5\",\"EUR\"\n\"27.03.2022 02:00 - 27.03.2022 03:00\",\"\",\"\"\n".into(),
            "day_ahead_price",
            |_| {},
            "03-27 00:00/60=5",
        ),
        (
            "MTU (CET/CEST),Area,Day-ahead (MW),Intraday (MW),Actual (MW)\n26/10/2025 02:00:00 (CET) - 26/10/2025 03:00:00,BZN|GR,7,8,N/A\n".into(),
            "forecast_mw",
            |_| {},
            "10-26 01:00/60=7",
        ),
        (
            format!("Datetime;Resolution code;Region;{elia}\n2024-06-01T12:00:00+02:00;PT15M;Flanders;3;0;4;9\n2024-06-01T12:00:00+02:00;PT15M;Belgium;5;0;6;12\n"),
            "forecast_mw",
            |_| {},
            "06-01 10:00/15=6",
        ),
        (
            format!("Datetime;Resolution code;Offshore/onshore;Region;Grid connection type;{elia}\n2024-06-01T12:00:00+02:00;PT15M;Offshore;Federal;Elia;3;0;4;9\n2024-06-01T12:00:00+02:00;PT15M;Onshore;Flanders;Dso;5;0;6;12\n"),
            "actual_mw",
            |_| {},
            "06-01 10:00/15=8",
        ),
        (
            "Datum von;Datum bis;Wind Offshore [MWh] Originalauflösungen;Wind Onshore [MWh] Originalauflösungen;Photovoltaik [MWh] Originalauflösungen\n31.03.2024 01:30;31.03.2024 01:45;1.000;0,25;-\n31.03.2024 01:45;30.03.2024 03:00;1;2;-\n".into(),
            "actual_mw",
            wind,
            "03-31 00:30/15=4001 03-31 00:45/15=12",
        ),
        (
            "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;Belgien [€/MWh] Originalauflösungen\n01.03.2024 01:00;01.03.2024 02:00;1.060,5;70\n".into(),
            "day_ahead_price",
            |settings| settings.area = Some("DE-LU".into()),
            "03-01 00:00/60=1060.5",
        ),
        (
            "Settlement Date,Settlement Period,System Sell Price(£/MWh),System Buy Price(£/MWh)\n31/10/2021,50,7,7\n".into(),
            "imbalance_price",
            |_| {},
            "10-31 23:30/30=7",
        ),
        (
            "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR\n2024-01-01 00:00;2024-01-01 01:00;DK1;74,5;10,0\n".into(),
            "day_ahead_price",
            |settings| settings.currency = Some("dkk".into()),
            "01-01 00:00/60=74.5",
        ),
        (
            "TARGET,BIDDING_ZONE_DESCR,DDAY,DELIVERY_DURATION,SORT,MCP\nDAM,Mainland Greece,20260429,15,5,90.5\nDAM,Mainland Greece,20260429,15,5,90.5\n".into(),
            "day_ahead_price",
            |_| {},
            "04-28 23:00/15=90.5",
        ),
    ];
    for (text, column, change, expected) in cases {
        assert_eq!(read(&text, column, change), expected, "{text}");
    }
}

/// Reads one period of wind in `area`, as `column=value ...`. `clock` holds the publisher's time
/// headers and their cells.
fn values(clock: [&str; 2], headers: &str, cells: &str, area: &str) -> Result<String> {
    let text = format!("{};{headers}\n{};{cells}\n", clock[0], clock[1]);
    let tracks = tracks(text.as_bytes(), |settings| {
        settings.area = Some(area.into());
        settings.technology = Some(Technology::Wind);
    })?;
    let shown: Vec<_> = tracks
        .iter()
        .map(|track| format!("{}={}", track.column, track.readings[0].value))
        .collect();
    Ok(shown.join(" "))
}

const ENTSOE: [&str; 2] = [
    "Balancing Time Unit (UTC)",
    "13.01.2021 00:00 - 13.01.2021 01:00",
];

const NORD_POOL: [&str; 2] = [
    "Delivery Start (CET);Delivery End (CET)",
    "13.01.2025 06:00:00;13.01.2025 07:00:00",
];

const SMARD: [&str; 2] = [
    "Start date;End date",
    "Jan 1, 2024 1:00 AM;Jan 1, 2024 2:00 AM",
];

#[test]
fn only_the_chosen_areas_columns_are_read() {
    let forecasts = [
        "Offshore  [MW] Day Ahead/ BZN|NL",
        "Onshore  [MW] Day Ahead/ BZN|NL",
        "Onshore  [MW] Day Ahead/ Belgium (BE)",
    ]
    .map(|name| format!("Generation - Wind {name}"))
    .join(";");
    let sides = |area| {
        format!("+ Imbalance Price [EUR/MWh] - IPA|{area};- Imbalance Price [EUR/MWh] - IPA|{area}")
    };
    let imbalance = format!("{};{}", sides("DK1"), sides("DK2"));
    let cases = [
        (ENTSOE, &*forecasts, "1;2;4", "NL", "forecast_mw=3"),
        (ENTSOE, &forecasts, "1;2;4", "BE", "forecast_mw=4"),
        (
            ENTSOE,
            &imbalance,
            "1;2;3;4",
            "DK2",
            "down_price=3 up_price=4",
        ),
        (
            NORD_POOL,
            "NO1 Price (EUR);SE3 Price (EUR)",
            "1;2",
            "SE3",
            "day_ahead_price=2",
        ),
        (
            ["Datum;Uhrzeit", "01.01.2019;01:00"],
            "Deutschland/Luxemburg[Euro/MWh]",
            "-4,5",
            "DE-LU",
            "day_ahead_price=-4.5",
        ),
        (NORD_POOL, "Price (EUR)", "1", "SYS", "day_ahead_price=1"),
        (
            SMARD,
            "Germany/Luxembourg [€/MWh];Denmark 1 [€/MWh]",
            "1,000.5;2",
            "DE",
            "day_ahead_price=1000.5",
        ),
        (
            SMARD,
            "Germany/Luxembourg [€/MWh];Denmark 1 [€/MWh]",
            "1,000.5;2",
            "DK1",
            "day_ahead_price=2",
        ),
    ];
    for (clock, headers, cells, area, expected) in cases {
        assert_eq!(
            values(clock, headers, cells, area).unwrap(),
            expected,
            "{headers}"
        );
        assert!(
            values(clock, headers, cells, "FI")
                .unwrap_err()
                .to_string()
                .contains("no area `FI`"),
            "{headers}"
        );
    }
}

#[test]
fn other_prices_do_not_pass_for_day_ahead_ones() {
    let balance =
        "FI Accepted Up Volume (MW);FI Down Price (EUR);FI Imbalance Price (EUR);FI Up Price (EUR)";
    let balancing = "Volume (+) [MWh] Original resolutions;Price [€/MWh];Net income [€]";
    let sides = [
        "Consumption / +",
        "Consumption / -",
        "Generation / +",
        "Generation / -",
    ]
    .map(|side| format!("{side} Imbalance price [EUR/MWh] - MBA|FI"))
    .join(";");
    let cases = [
        (NORD_POOL, balance, "9;1;2;3", "imbalance_price=2"),
        (
            NORD_POOL,
            "Spot price;Metered",
            "1;2",
            "actual_mw=2 day_ahead_price=1",
        ),
        (SMARD, balancing, "1;2;3", "imbalance_price=2"),
        (ENTSOE, &sides, "1;2;3;4", "down_price=3 up_price=4"),
        (
            ENTSOE,
            "-Imbalance Price (EUR/MWh);+Imbalance Price (EUR/MWh)",
            "1;2",
            "down_price=2 up_price=1",
        ),
    ];
    for (clock, headers, cells, expected) in cases {
        assert_eq!(
            values(clock, headers, cells, "FI").unwrap(),
            expected,
            "{headers}"
        );
    }
    let refused = [
        (
            NORD_POOL,
            "FI High Price (EUR/MWh);FI Average Price (EUR/MWh)",
            "intraday",
        ),
        (
            SMARD,
            "Volume activated (+) [MWh] Original resolutions;Activation price (+) [€/MWh]",
            "no known column",
        ),
        (
            SMARD,
            "Wind onshore [MWh] Original resolutions;Wind onshore [MWh] Original resolutions",
            "twice",
        ),
    ];
    for (clock, headers, cause) in refused {
        assert!(
            values(clock, headers, "1;2", "FI")
                .unwrap_err()
                .to_string()
                .contains(cause),
            "{headers}"
        );
    }
}
