//! A battery's columns, from a file to what a view knows of them.

use jiff::civil::date;

use super::*;
use crate::app::settings::{BatterySettings, SiteSettings};
use crate::base::findings::{AlertCode, Finding};
use crate::data::input::assemble;
use crate::data::series::{Known, Panel, View};

fn battery() -> BatterySettings {
    BatterySettings {
        mw: Some(10.0),
        mwh: Some(20.0),
        grid_charging: true,
        ..BatterySettings::default()
    }
}

fn with_batteries_at(names: &[&str]) -> Settings {
    let site = |name: &&str| SiteSettings {
        name: (*name).into(),
        battery: Some(battery()),
        ..SiteSettings::default()
    };
    Settings {
        site: names.iter().map(site).collect(),
        ..Settings::default()
    }
}

/// A table with a row of `cells` for each period of `minutes` from 2025-06-02 00:00 UTC on.
fn table(header: &str, minutes: i64, cells: &[&str]) -> String {
    let start = "2025-06-02T00:00Z".parse::<jiff::Timestamp>().unwrap();
    let row = |(index, cells): (i64, &&str)| {
        let time = |index: i64| instant(start.as_second() + 60 * minutes * index);
        format!("{},{},{cells}\n", time(index), time(index + 1))
    };
    let rows: String = (0..).zip(cells).map(row).collect();
    format!("time,end,{header}\n{rows}")
}

fn plant(site: &str) -> String {
    let cells = format!("{site},5,6,50");
    table(
        "site,forecast_mw,actual_mw,capacity_mw",
        60,
        &[&cells, &cells],
    )
}

fn panel(files: &[String], settings: &Settings) -> Result<(Panel, Vec<Finding>)> {
    let source = |content: &String| Source {
        path: "f".into(),
        content: Some(content.as_str().into()),
        options: settings
            .read_options(&FileSettings::default(), &[])
            .unwrap(),
    };
    let sources: Vec<Source> = files.iter().map(source).collect();
    let dataset = load(&sources, &settings.joining())?.latest()?;
    let mut findings = Vec::new();
    let panel = assemble(&dataset, &settings.assembly(None)?, &mut findings)?;
    Ok((panel, findings))
}

fn refused(files: &[String], settings: &Settings) -> String {
    panel(files, settings).unwrap_err().to_string()
}

fn values(series: Known) -> Vec<f64> {
    series.present().map(|(_, value)| value).collect()
}

#[test]
fn flows_are_averaged_the_charge_is_the_last_and_reserve_the_most() {
    let quarters = table(
        "charge_kwh,stored_kwh,reserved_up_mw",
        15,
        &["1000,1000,", "0,4000,7", "0,3000,2", "1000,2000,"],
    );
    let (hourly, _) = panel(&[plant("field"), quarters], &with_batteries_at(&["field"])).unwrap();
    let series = hourly.battery(Some(0));
    assert_eq!(values(series.charge), [2.0]);
    assert_eq!(values(series.stored), [2.0]);
    assert_eq!(values(series.reserved_up), [7.0]);
    assert!(values(hourly.battery(None).stored).is_empty());
}

#[test]
fn an_hourly_charge_belongs_to_the_last_quarter_of_its_hour() {
    let settings = Settings {
        step: Some(15),
        battery: battery(),
        ..Settings::default()
    };
    let hours = table("site,stored_mwh,reserved_down_mw", 60, &[",8,3"]);
    let (panel, _) = panel(&[plant("field"), hours], &settings).unwrap();
    let start = panel.calendar.day(date(2025, 6, 2)).start;
    let series = panel.battery(None);
    assert_eq!(Vec::from_iter(series.stored.present()), [(start + 3, 8.0)]);
    assert_eq!(values(series.reserved_down), [3.0; 4]);
}

#[test]
fn the_charge_is_known_at_once_the_flows_with_the_meter_and_reserve_ahead() {
    let header = "discharge_mw,stored_mwh,reserved_up_mw";
    let four_days = table(header, 60, &["1,1,1"; 96]);
    let settings = with_batteries_at(&["field"]);
    let (panel, _) = panel(&[plant("field"), four_days], &settings).unwrap();
    let view = View::at_gate_closure(&panel, settings.timetable(), date(2025, 6, 4));
    let known = view.battery(Some(0));
    let hours = [known.discharge, known.stored, known.reserved_up].map(|part| values(part).len());
    assert_eq!(hours, [24, 36, 72]);
}

#[test]
fn a_percentage_is_not_taken_for_the_charge() {
    let read = one_row("time,actual_mw,SOC,Stored (%),Charge", "1,2,3,4", &[]);
    assert_eq!(read, "actual_mw=1");
}

#[test]
fn columns_that_fit_no_battery_or_have_the_wrong_sign_are_refused() {
    let settings = with_batteries_at(&["field", "coast"]);
    for (header, cells, expected) in [
        ("reserved_up_mw", "5", "names no site"),
        (
            "site,reserved_up_mw",
            "feild,5",
            "`feild` has reserved_up_mw",
        ),
        ("site,reserved_down_mw", "coast,-5", "is negative"),
        ("site,charge_mw", "coast,-5", "both positive"),
    ] {
        let files = [plant("field"), plant("coast"), table(header, 60, &[cells])];
        let message = refused(&files, &settings);
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn an_hourly_meter_loses_the_mean_flows_of_each_hour() {
    let settings = Settings {
        meter_includes_battery: true,
        step: Some(15),
        ..with_batteries_at(&["field"])
    };
    let plants = [plant("coast"), plant("field")];
    assert!(refused(&plants, &settings).contains("lacks its charge_mw"));

    let flows = ["0,8", "0,4", "4,0", "0,0", "0,0", ",", "0,0", "0,0"];
    let mut files = plants.to_vec();
    files.push(table("charge_mw,discharge_mw", 15, &flows));
    let (panel, findings) = panel(&files, &settings).unwrap();
    assert_eq!(values(panel.sites[0].actual.whole()), [6.0; 8]);
    assert_eq!(values(panel.sites[1].actual.whole()), [4.0; 4]);
    assert_eq!(findings[0].code, Some(AlertCode::BatteryFlowsMissing));
}

#[test]
fn a_site_that_was_meant_to_be_a_plant_is_no_lone_battery() {
    let (alone, _) = panel(&[plant("field")], &with_batteries_at(&["depot"])).unwrap();
    assert_eq!((alone.plants().len(), alone.sites.len()), (1, 2));

    let misspelt = refused(&[plant("field")], &with_batteries_at(&["Feild"]));
    assert!(misspelt.contains("did you mean `field`?"), "{misspelt}");
    let unnamed = refused(&[plant("")], &with_batteries_at(&["depot"]));
    assert!(unnamed.contains("names no site"), "{unnamed}");

    let mut settings = with_batteries_at(&["depot"]);
    settings.site[0].battery.as_mut().unwrap().grid_charging = false;
    assert!(refused(&[plant("field")], &settings).contains("grid-charging"));
    settings.site[0].capacity = Some(5.0);
    assert!(refused(&[plant("field")], &settings).contains("capacity"));
}
