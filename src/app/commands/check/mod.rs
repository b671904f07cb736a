//! `check`: what was understood of the data, and what screening makes of it.

mod data;
mod files;
mod meters;

use super::run::{Request, Run};
use crate::app::report::{Document, File, Report};
use crate::base::calendar::shift;
use crate::base::error::Result;
use crate::base::findings::AlertCode;
use crate::base::table::{Summary, Table};
use crate::base::text::counted;
use crate::data::screening::{doubtful_outages, late_prices, no_forecast, review};
use crate::data::series::{View, column, hull};
use crate::market::PriceBook;

pub fn run(request: Request) -> Result<Report> {
    let mut run = Run::load(request, &[])?;
    let variables = run.variables();
    if run.makes_forecasts()
        && run
            .panel
            .sites
            .iter()
            .all(|site| site.capacity.whole().span().is_some())
    {
        variables
            .iter()
            .for_each(|variable| run.note(variable.to_string()));
        run.make_forecasts(variables, true, None)?;
    }
    let now = screen(&mut run);
    let view = View::at(
        &run.panel,
        run.settings.timetable().with_live_meter(),
        run.panel.calendar.date_at(now),
        now,
    );
    run.findings.extend(review(&view));

    let left_out = meters::left_out(&view);
    let kinds = files::kinds(&run.dataset.accounts);
    let mut sections = files::sections(&kinds);
    sections.extend(meters::sections(&view, &left_out));
    let alerts = run
        .findings
        .iter()
        .filter(|finding| finding.is_alert())
        .count();
    let headline = format!(
        "Read {} onto periods of {} minutes, with {} and {}.",
        counted(run.fingerprints.len(), "file"),
        run.panel.calendar.step_minutes(),
        counted(alerts, "alert"),
        counted(run.findings.len() - alerts, "note")
    );
    let document = Document {
        title: "Data".into(),
        headline: vec![headline],
        sections,
        ..Document::default()
    };

    let sites = Table::of(&run.panel.sites)
        .text("name", |site| &site.name)
        .text("technology", |site| site.technology);
    let summary = Summary::default()
        .table("files", files::file_table(&run.dataset.accounts))
        .table("file_kinds", files::kind_table(&kinds))
        .table("sites", sites.finish())
        .table("left_out", left_out);
    let tracks = std::mem::take(&mut run.dataset.to_mut().tracks);
    let data = File::table(
        "data",
        data::table(tracks, run.panel.calendar.zone().clone()),
    );
    Ok(run.report("check", summary, document, vec![data]))
}

/// Gives the alerts that `bid` would give for the day. Without `--day`, the readings after its gate
/// closure are screened too. Returns the Unix second up to which the data is looked at.
fn screen(run: &mut Run) -> i64 {
    let (calendar, timetable, day) = (
        run.panel.calendar.clone(),
        run.settings.timetable(),
        run.day(),
    );
    let spans = column::prices().map(|name| run.panel.column(name).span());
    let end = hull(
        spans.chain(
            run.panel
                .sites
                .iter()
                .flat_map(|site| [&site.actual, &site.forecast])
                .map(|own| own.whole().span()),
        ),
    )
    .end;
    let now = run.settings.day.map_or(
        calendar.second_at(shift(calendar.date(end), 1), timetable.gate_closure),
        |day| timetable.closure(&calendar, day),
    );
    let has_forecast = run.dataset.has(column::FORECAST) || run.made_through.is_some();
    let made: Vec<_> = run
        .view(day)
        .sites()
        .iter()
        .flat_map(|site| site.findings())
        .cloned()
        .collect();
    run.findings.extend(made);
    run.findings.extend(doubtful_outages(&run.view(day)));
    if !(has_forecast || run.dataset.has(column::ACTUAL)) {
        if let Some(screen) = run.settings.price_screen() {
            let last = run.settings.day.unwrap_or(calendar.date(end));
            let alerts = screen
                .run(&mut run.panel, last)
                .into_iter()
                .filter(|(day, _)| *day == last);
            run.findings.extend(alerts.map(|(_, alert)| alert));
        }
        return now;
    }

    let last = if has_forecast {
        day
    } else {
        calendar.date(end)
    };
    if let Some(screen) = run.settings.screen(&run.panel) {
        let screening = screen.run(
            &mut run.panel,
            last,
            run.settings.day.is_none().then_some(now),
        );
        run.findings.extend_from_slice(screening.alerts(last));
        if has_forecast
            && run
                .view(day)
                .periods()
                .all(|period| run.panel.total().forecast.get(period).is_none())
        {
            run.alert(
                AlertCode::ForecastMissing,
                no_forecast(&run.view(day), Some(&screening)).to_string(),
            );
        }
    }
    if has_forecast {
        let view = run.view(day);
        run.findings.extend(late_prices(
            &view,
            &PriceBook::new(run.settings.market, |name| view.column(name)),
        ));
    }
    now
}
