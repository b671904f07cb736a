//! One load of the data, as it was known at several gates.

use jiff::civil::time;
use proptest::prelude::*;

use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, DAY, HOUR};
use crate::base::choices::Technology;
use crate::data::input::loaded::LoadedData;
use crate::data::input::tracks::track::Ending;
use crate::data::input::{Dataset, Deadlines, Reading, Track, assemble};
use crate::data::series::{Gate, Panel, Timetable, View, column};
use crate::forecast::weather::{PointForecaster, Variable};
use crate::testing::{TIMETABLE, day, noise, seeded};

const WIND: &str = "wind_speed_100m";
const CAPACITY_MW: f64 = 100.0;

const NOON: Gate = Gate::day_before(time(12, 0, 0, 0));
const AFTERNOON: Gate = Gate::day_before(time(15, 0, 0, 0));
const EVENING: Gate = Gate::day_before(time(22, 0, 0, 0));
const SAME_MORNING: Gate = Gate {
    time: time(10, 0, 0, 0),
    days_before: 0,
};
const GATES: [Gate; 4] = [NOON, AFTERNOON, EVENING, SAME_MORNING];

fn settings() -> Settings {
    Settings {
        timezone: Some("Europe/Brussels".into()),
        technology: Some(Technology::Wind),
        capacity: Some(CAPACITY_MW),
        driver: vec![WIND.into()],
        ..Settings::default()
    }
}

fn timetable(gate: Gate) -> Timetable {
    Timetable { gate, ..TIMETABLE }
}

fn calendar() -> Calendar {
    settings().deadlines(None).unwrap().calendar
}

/// The Unix second at which some hours of a numbered day have passed. They may be negative.
fn at(day_number: i64, hours: i64) -> i64 {
    calendar().second_at(day(day_number), time(0, 0, 0, 0)) + hours * HOUR
}

/// A column's values for `hours` hours from `start` on. `value` is given each hour's start.
fn hourly(name: &str, start: i64, hours: i64, value: impl Fn(i64) -> f64) -> Track {
    let starts = (0..hours).map(|hour| start + hour * HOUR);
    let readings = starts.map(|start| Reading {
        start,
        seconds: HOUR as u32,
        line: 1,
        value: value(start),
    });
    Track {
        column: name.into(),
        readings: readings.collect(),
        ..Track::default()
    }
}

fn issued(second: i64, track: Track) -> Track {
    Track {
        issued: Some(second),
        ..track
    }
}

/// One outage notice.
fn outage(start: i64, hours: i64, available_mw: f64) -> Track {
    let mut track = hourly(column::AVAILABLE, start, 1, |_| available_mw);
    track.readings[0].seconds = (hours * HOUR) as u32;
    track
}

fn load(tracks: Vec<Track>) -> LoadedData {
    let files = Dataset {
        tracks,
        ..Dataset::default()
    };
    settings().joining().join(files).unwrap()
}

fn panel(loaded: &LoadedData, gate: Gate, as_of: Option<i64>) -> Panel {
    let deadlines = Deadlines {
        early_decision: None,
        calendar: calendar(),
        timetable: timetable(gate),
        as_of,
    };
    let dataset = loaded.clone().known_by(&deadlines).unwrap();
    let panel_settings = settings().assembly(None).unwrap();
    assemble(&dataset, &panel_settings, &mut Vec::new()).unwrap()
}

fn view(panel: &Panel, gate: Gate, day_number: i64) -> View<'_> {
    View::at_gate_closure(panel, timetable(gate), day(day_number))
}

/// Five days, each with a forecast, a driver and an outage notice issued an hour before each gate.
/// Their value is the issue's number, from 1 to 4, plus 10 for each day.
fn four_issues_a_day() -> LoadedData {
    let mut tracks = Vec::new();
    for day_number in 0..5 {
        let start = at(day_number, 0);
        for (issue, gate) in (1..).zip(GATES) {
            let second = timetable(gate).closure(&calendar(), day(day_number)) - HOUR;
            let value = (10 * day_number + issue) as f64;
            for name in [column::FORECAST, WIND] {
                tracks.push(issued(second, hourly(name, start, 24, |_| value)));
            }
            tracks.push(issued(second, outage(start, 24, value)));
        }
    }
    load(tracks)
}

/// The forecast, the driver and the available capacity at 18:00 of a day.
fn evening_values(view: &View, day_number: i64) -> [Option<f64>; 3] {
    let period = view.calendar().containing(at(day_number, 18));
    let site = view.site(0);
    let driver = site.drivers().next().unwrap();
    [site.forecast(), driver, site.capacity()].map(|series| series.get(period))
}

#[test]
fn every_day_shows_the_issues_that_the_same_gate_knew_on_that_day() {
    let loaded = four_issues_a_day();
    for (issue, gate) in (1..).zip(GATES) {
        let panel = panel(&loaded, gate, None);
        let view = view(&panel, gate, 3);
        for day_number in 0..=3 {
            let expected = (10 * day_number + issue) as f64;
            assert_eq!(evening_values(&view, day_number), [Some(expected); 3]);
        }
        assert_eq!(evening_values(&view, 4), [None; 3]);
    }
}

#[test]
fn an_instant_replaces_the_gate_of_its_day_alone() {
    let now = at(3, 11);
    let panel = panel(&four_issues_a_day(), NOON, Some(now));
    let view = View::at(&panel, TIMETABLE, day(3), now);
    assert_eq!(evening_values(&view, 3), [Some(34.0); 3]);
    assert_eq!(evening_values(&view, 2), [Some(21.0); 3]);
}

#[test]
fn an_earlier_gate_cannot_see_the_issues_chosen_for_a_later_one() {
    let panel = panel(&four_issues_a_day(), EVENING, None);
    let view = view(&panel, NOON, 3);
    assert_eq!(evening_values(&view, 3), [None; 3]);
    assert_eq!(evening_values(&view, 2), [Some(23.0); 3]);
}

/// A wind speed in m/s that varies from hour to hour.
fn wind_speed(second: i64) -> f64 {
    let swing = (second as f64 / DAY as f64 * 2.0).sin();
    7.0 + 2.0 * swing + 0.3 * noise(1, (second / HOUR) as usize)
}

fn output(speed: f64) -> f64 {
    CAPACITY_MW * (speed / 12.0).powi(3).min(1.0)
}

/// The meter readings of the first `days` days.
fn meter(days: i64) -> Track {
    hourly(column::ACTUAL, at(0, 0), 24 * days, |start| {
        output(wind_speed(start))
    })
}

#[test]
fn screening_misses_a_forecast_only_at_the_gates_before_it_came() {
    let last = 9;
    let mut tracks = vec![meter(last)];
    for day_number in 0..=last {
        let hour = if day_number == last { 14 } else { 8 };
        let forecast = hourly(column::FORECAST, at(day_number, 0), 24, |start| {
            output(wind_speed(start) + 0.2)
        });
        tracks.push(issued(at(day_number - 1, hour), forecast));
    }
    let loaded = load(tracks);

    let needs_fallback = GATES.map(|gate| {
        let mut panel = panel(&loaded, gate, None);
        let mut screen = settings().screen(&panel).unwrap();
        screen.timetable = timetable(gate);
        screen.prices.timetable = timetable(gate);
        screen.fallback = true;
        screen.run(&mut panel, day(last), None);
        let view = view(&panel, gate, last);
        view.site(0).stand_in(view.periods().start).is_some()
    });
    assert_eq!(needs_fallback, [true, false, false, false]);
}

#[test]
fn the_weather_stage_forecasts_from_the_issue_that_its_gate_knew() {
    let last = 5;
    let mut tracks = vec![meter(last)];
    for day_number in 0..=last {
        let speeds = hourly(WIND, at(day_number, 0), 24, wind_speed);
        tracks.push(issued(at(day_number - 1, 8), speeds));
    }
    let stronger = hourly(WIND, at(last, 0), 24, |start| wind_speed(start) + 2.0);
    tracks.push(issued(at(last - 1, 20), stronger));
    let loaded = load(tracks);

    let [noon, afternoon, evening, same_morning] = GATES.map(|gate| {
        let mut panel = panel(&loaded, gate, None);
        let stage = PointForecaster {
            timetable: timetable(gate),
            variables: vec![Variable::recognise(
                WIND,
                WIND,
                "wind_speed_100m (m/s)",
                HOUR,
            )],
            plants: vec![settings().plant("total")],
            window_days: 30,
            seed: 1,
            stored: &[],
            cache: Default::default(),
        };
        stage.run(&mut panel, None, day(last)).unwrap();
        let view = view(&panel, gate, last);
        let forecast = view.site(0).forecast();
        view.periods()
            .map(|period| forecast.get(period).unwrap())
            .sum::<f64>()
    });
    assert_eq!(noon, afternoon);
    assert!(evening > 1.3 * noon, "{evening} MWh against {noon}");
    assert!(
        same_morning > 1.3 * noon,
        "{same_morning} MWh against {noon}"
    );
}

/// The days of the random data.
const DAYS: i64 = 5;

/// An issue of the forecast or the driver, or an outage notice, at any time and for any hours.
/// Starts are few, so that notices often revise one another.
fn any_issue() -> impl Strategy<Value = Track> {
    let names = prop::sample::select(vec![column::FORECAST, WIND, column::AVAILABLE]);
    let endings = prop::sample::select(vec![
        Ending::Stated,
        Ending::ThroughDate,
        Ending::Open,
        Ending::NoColumn,
        Ending::Cancelled,
    ]);
    let values = prop::sample::select(vec![0.0, 20.0, 50.0, 70.0, CAPACITY_MW]);
    let issue_hours = -24..24 * DAYS;
    (names, issue_hours, 0..2 * DAYS, 1..60_i64, values, endings).prop_map(
        |(name, issue_hour, half_days, hours, value, ending)| {
            let start = at(0, 12 * half_days);
            let track = if name == column::AVAILABLE {
                Track {
                    ending,
                    ..outage(start, hours, value)
                }
            } else {
                hourly(name, start, hours, |_| value)
            };
            issued(at(0, issue_hour), track)
        },
    )
}

/// Everything that a view shows of its site's issues, for each period of the random data.
fn shown(view: &View) -> Vec<[Option<f64>; 7]> {
    let site = view.site(0);
    let driver = site.drivers().next().unwrap();
    let first = view.calendar().day(day(0)).start;
    let values = |period| {
        [
            site.forecast().get(period),
            site.issued(period).map(|second| second as f64),
            site.earlier_issue(period),
            driver.get(period),
            site.capacity().get(period),
            site.installed(period),
            view.load_factor().get(period),
        ]
    };
    (first..first + 24 * DAYS).map(values).collect()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn nothing_issued_after_an_instant_changes_the_view_at_it(
        mut tracks in prop::collection::vec(any_issue(), 0..30),
        gate in prop::sample::select(GATES.to_vec()),
        day_number in 0..DAYS,
        as_of_hour in prop::option::of(10..24_i64),
    ) {
        // Two values in one issue would contradict each other.
        tracks.sort_by_key(|track| (track.column.clone(), track.issued));
        tracks.dedup_by_key(|track| (track.column.clone(), track.issued));
        for name in [column::FORECAST, WIND] {
            tracks.push(issued(at(-2, 0), hourly(name, at(0, 0), 24 * DAYS, |_| 10.0)));
        }
        let as_of = as_of_hour.map(|hour| at(day_number, hour));
        let now = as_of.unwrap_or(timetable(gate).closure(&calendar(), day(day_number)));
        let mut known_tracks = tracks.clone();
        known_tracks.retain(|track| track.issued <= Some(now));

        let [with_hindsight, without] = [tracks, known_tracks].map(|tracks| {
            let panel = panel(&load(tracks), gate, as_of);
            shown(&View::at(&panel, timetable(gate), day(day_number), now))
        });
        prop_assert!(without[0][0].is_some());
        prop_assert_eq!(with_hindsight, without);
    }
}
