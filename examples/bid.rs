//! Tomorrow's bids for the synthetic solar sample.

use jacobid::{Command, Settings, Technology};

fn main() -> jacobid::Result<()> {
    let mut settings = Settings::default();
    settings.data = vec!["data/synthetic-solar.csv".into()];
    settings.timezone = Some("Europe/Brussels".into());
    settings.technology = Some(Technology::Solar);
    settings.curtailable = 1.0;

    let report = Command::Bid.run(&settings)?;
    for alert in report.alerts() {
        eprintln!("alert: {alert}");
    }
    for bid in report.bids() {
        println!("{} {:.1} MW", bid.time, bid.power.0);
    }
    Ok(())
}
