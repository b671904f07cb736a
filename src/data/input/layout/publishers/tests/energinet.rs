//! Energinet's files.

use crate::base::choices::Technology;
use crate::data::input::tests::{read, tracks};

#[test]
fn energinet_is_read_as_it_describes_itself() {
    let production = "Minutes5UTC,PriceArea,OffshoreWindPower,OnshoreWindPower,SolarPower\n\
                      2025-02-20T12:00,DK1,,1,50\n2025-02-21T12:00,DK1,2,1,50\n2025-02-21T12:05,DK1,2,1,50\n";
    let wind = read(production, "actual_mw", |settings| {
        settings.technology = Some(Technology::Wind)
    });
    assert_eq!(wind, "02-20 12:00/5=1 02-21 12:00/5=3 02-21 12:05/5=3");

    let regulating = "HourUTC,PriceArea,ImbalancePriceEUR,BalancingPowerPriceUpEUR,BalancingPowerPriceDownEUR\n\
                      2021-10-31T22:00,DK2,5,9,5\n2021-10-31T23:00,DK2,6,9,6\n";
    assert_eq!(read(regulating, "up_price", |_| {}), "10-31 22:00/60=9");
    assert_eq!(
        read(regulating, "imbalance_price", |_| {}),
        "10-31 22:00/60=5 10-31 23:00/60=6"
    );

    let imbalance = "TimeUTC,PriceArea,ImbalancePriceEUR,ImbalancePriceDKK,SpotPriceEUR\n2025-10-01T00:00,DK2,10,75,9\n";
    let kroner = tracks(imbalance.as_bytes(), |settings| {
        settings.currency = Some("DKK".into())
    })
    .unwrap();
    assert_eq!(
        kroner
            .iter()
            .map(|track| track.readings[0].value)
            .collect::<Vec<_>>(),
        [75.0]
    );
}

#[test]
fn energinets_wind_forecast_is_onshore_plus_offshore() {
    let rows = ["Solar;1,5", "Onshore Wind;2,5", "Offshore Wind;4,0"]
        .map(|row| format!("2024-01-01 05:00;DK1;{row};9\n2024-01-01 06:00;DK1;{row};9\n"));
    let text = format!(
        "HourUTC;PriceArea;ForecastType;ForecastDayAhead;ForecastIntraday\n{}",
        rows.concat()
    );
    assert_eq!(
        read(text, "forecast_mw", |settings| settings.technology =
            Some(Technology::Wind)),
        "01-01 05:00/60=6.5 01-01 06:00/60=6.5"
    );
}
