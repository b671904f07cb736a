//! `check`: says what was understood of the data, and what screening finds in it.

use super::findings::Findings;
use super::pipeline::{Inputs, PointForecasts};
use super::request::Request;
use crate::app::report::{self, Report};
use crate::base::error::Result;

pub fn run(request: Request) -> Result<Report> {
    let mut findings = Findings::default();
    let mut assembly = request.settings.assembly(None)?;
    assembly.takes_given = true;
    let inputs = Inputs::load_with(request, &[], &assembly, &mut findings)?;
    findings.excuse_unknown_timing();
    let forecasts = PointForecasts::where_possible(inputs, &mut findings)?;
    let audited = forecasts.audit(&mut findings);

    let inputs = audited.inputs();
    let provenance = inputs.provenance("check");
    let mut content = report::check::content(
        inputs.dataset(),
        inputs.panel(),
        &audited.view(),
        findings.as_slice(),
    );
    let tracks = audited.into_inputs().into_tracks();
    content
        .files
        .push(report::check::data_file(tracks, &provenance.calendar));
    Ok(provenance.report(content, findings.into_vec()))
}
