//! The library's promise: what a release exported keeps its names and its types. Only add to this file.

use std::path::{Path, PathBuf};

use jacobid::{
    Bid, BidsFormat, Command, DateOrder, Decimal, Error, FileSettings, GreekCharge, Label,
    Likelihood, Market, Mw, Mwh, Place, Price, Report, RiskBasis, Settings, SiteSettings, Strategy,
    Sweep, Technology, Unit,
};

fn is<T>(_: &T) {}

#[test]
fn the_first_releases_settings_keep_their_types() {
    let settings = Settings::default();
    is::<Vec<PathBuf>>(&settings.data);
    is::<Vec<FileSettings>>(&settings.file);
    is::<Vec<SiteSettings>>(&settings.site);
    is::<GreekCharge>(&settings.greek);
    is::<Option<Technology>>(&settings.technology);
    is::<Option<Market>>(&settings.market);
    is::<Option<Unit>>(&settings.unit);
    is::<Option<Label>>(&settings.label);
    is::<Option<DateOrder>>(&settings.date_order);
    is::<Option<Decimal>>(&settings.decimal);
    is::<Option<Likelihood>>(&settings.likelihood);
    is::<Option<Sweep>>(&settings.sweep);
    is::<Option<usize>>(&settings.threads);
    assert_eq!(
        (settings.risk_basis, settings.bids_format),
        (RiskBasis::Imbalance, BidsFormat::Standard)
    );
    assert_eq!(
        (settings.paths, settings.seed, settings.measurement_lag),
        (10_000_usize, 0_u64, 2_u32)
    );
    assert_eq!(settings.gate_closure, jiff::civil::time(12, 0, 0, 0));
}

#[test]
fn the_first_releases_way_to_bid_still_works() -> jacobid::Result<()> {
    let mut settings = Settings::from_scenario(Path::new("scenarios/wind-dual.toml"), None)?;
    settings.paths = 200;
    settings.curtailable = 1.0;
    settings.marginal_cost = 3.0;
    settings.strategy = vec![Strategy::Quantile];
    settings.model = vec!["empirical".to_owned()];

    let report: Report = Command::Bid
        .run_with_progress(&settings, &|done: usize, due: usize| assert!(done <= due))?;
    let Bid {
        time,
        end,
        model,
        strategy,
        power: Mw(power),
        energy: Mwh(energy),
        limit_price,
        ..
    } = &report.bids()[0];
    assert_eq!(
        [time.as_str(), end.as_str()],
        ["2025-06-02T00:00:00+02:00", "2025-06-02T01:00:00+02:00"]
    );
    assert_eq!(
        (model.as_deref(), *strategy),
        (Some("empirical"), Strategy::Quantile)
    );
    assert_eq!((power, *limit_price), (energy, Some(Price(3.0))));
    is::<Vec<&str>>(&report.warnings());
    assert!(
        report.json().contains("\"expected_revenue\"") && report.to_string().starts_with("Offer")
    );

    let folder = tempfile::tempdir().unwrap();
    assert!(
        report
            .write(folder.path())?
            .contains(&folder.path().join("bids.csv"))
    );
    assert!(jacobid::price_models().any(|[name, _about, _options]| name == "lear"));
    Ok(())
}

#[test]
fn errors_keep_their_shape() {
    let mut settings = Settings::default();
    settings.data = vec!["README.md".into()];
    let Err(Error::Input { place, .. }) = Command::Check.run(&settings) else {
        panic!("the README is no table")
    };
    is::<Place>(&place);

    settings.band = 7.0;
    for command in [
        Command::Backtest,
        Command::Fit,
        Command::Forecast,
        Command::Score,
        Command::Prices,
    ] {
        assert!(
            command
                .run(&settings)
                .is_err_and(|error| error.is_usage() && matches!(error, Error::Setting { .. }))
        );
    }
}
