//! What holds for the run of any command.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::Command;
use crate::app::settings::Settings;
use crate::base::error::Error;
use crate::base::progress::Progress;

#[test]
fn a_cancelled_run_starts_on_no_further_day() {
    let mut settings = Settings::from_scenario("scenarios/wind-dual.toml".as_ref(), None).unwrap();
    settings.threads = Some(1);
    settings.paths = 100;
    settings.from = Some("2025-05-01".parse().unwrap());
    for (command, model) in [(Command::Backtest, "empirical"), (Command::Prices, "naive")] {
        settings.model = vec![model.into()];
        let is_cancelled = AtomicBool::new(false);
        let days_done = AtomicUsize::new(0);
        let cancel_on_third_day = |done, _| {
            days_done.store(done, Relaxed);
            is_cancelled.store(done >= 3, Relaxed);
        };
        let progress = Progress::new(&cancel_on_third_day).cancelled_by(&is_cancelled);

        let result = command.prepare(&settings, &progress);
        assert!(matches!(result, Err(Error::Cancelled)), "{command:?}");
        assert_eq!(days_done.load(Relaxed), 3, "{command:?}");
    }
}
