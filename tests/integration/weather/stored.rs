//! Stored weather models, of this format and of earlier ones.

use super::*;

#[test]
fn a_stored_weather_model_bids_as_a_fresh_one_does() {
    let fit = run(&format!("fit {WEATHER} --model calibrated"));
    let stored = run(&format!(
        "bid {WEATHER} --fitted {}",
        fit.path("model.json")
    ));
    assert!(bid_change(&stored, &run(&format!("bid {WEATHER}"))) < 1e-3);
    assert!(
        refusal(&format!(
            "bid {WIND} {FROM_WIND} --fitted {}",
            fit.path("model.json")
        ))
        .contains("was fitted on weather")
    );

    let damaged = file(
        "model.json",
        &fit.text("model.json")
            .replacen("\"features\":[0,", "\"features\":[900,", 1),
    );
    assert!(
        attempt(&format!("bid {WEATHER} --fitted {damaged}"))
            .stderr
            .contains("does not suit")
    );
}

#[test]
fn a_model_of_format_2_gives_the_quantiles_that_it_always_has() {
    let forecast = run(&format!(
        "forecast {WEATHER} --day 2025-03-20 --fitted tests/fixtures/model-2.json"
    ));
    for (row, kept) in forecast
        .rows("quantiles.csv")
        .iter()
        .zip(rows("tests/fixtures/model-2-quantiles.csv"))
    {
        assert!(
            ["q10", "q50", "q90"]
                .iter()
                .all(|level| (number(row, level) - number(&kept, level)).abs() < 0.05)
        );
    }
}

#[test]
fn a_model_that_keeps_no_factors_reads_its_columns_as_when_it_was_fitted() {
    const OKTAS: &str = "cloud_cover(okta)";
    let data = solar_with(|row| {
        let oktas = 0.08 * number(&row, "cloud_cover");
        vec![with(
            without(without(row, "forecast_mw"), "cloud_cover"),
            OKTAS,
            oktas,
        )]
    });
    let words = format!(
        "--data {data} --timezone Europe/Brussels --day 2025-03-20 --driver ghi_wm2 --driver {OKTAS}"
    );
    // Oktas were once taken for percent.
    let unheeded = format!("--weather {OKTAS}=cloud_cover_pct");
    let fit = run(&format!("fit {words} {unheeded} --model calibrated"));
    let mut model: serde_json::Value = serde_json::from_str(&fit.text("model.json")).unwrap();
    model["weather"][0]
        .as_object_mut()
        .unwrap()
        .remove("factors")
        .unwrap();
    let old_model = file("model.json", &model.to_string());

    let as_fitted = run(&format!(
        "forecast {words} {unheeded} --fitted {}",
        fit.path("model.json")
    ));
    let today = run(&format!("forecast {words} --fitted {old_model}"));
    assert_eq!(today.rows("quantiles.csv"), as_fitted.rows("quantiles.csv"));
    assert!(today.tells("without heeding the unit"));
}
