//! Renders a document as one self-contained page. All text goes through [`Escaped`].

use std::fmt::{self, Display, Formatter};

use super::axis::Tick;
use super::document::{Colophon, Document, Section};
use super::drawing::{Drawing, DrawnLayer};
use super::listing::{Heading, Listing};
use super::picker::DayPicker;

/// Displays as the whole of `report.html`.
pub struct Page<'a> {
    pub document: &'a Document,
    pub alerts: Vec<&'a str>,
    pub notes: Vec<&'a str>,
    pub colophon: &'a Colophon,
}

/// Displays text with the characters escaped that HTML would take for markup.
struct Escaped<'a>(&'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(&quick_xml::escape::escape(self.0))
    }
}

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.head(f)?;
        self.opening(f)?;
        let (folded, open): (Vec<&Section>, _) = self
            .document
            .sections
            .iter()
            .partition(|section| section.is_folded);
        for section in open.into_iter().chain(folded) {
            write_section(f, section)?;
        }
        self.notes(f)?;
        self.footer(f)?;
        let script = include_str!("page.js");
        writeln!(f, "<script>\n{script}</script>\n</body>\n</html>")
    }
}

impl Page<'_> {
    fn head(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(
            f,
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">"
        )?;
        write!(
            f,
            r#"<meta name="viewport" content="width=device-width, initial-scale=1">"#
        )?;
        // An empty icon keeps browsers from asking a server for one.
        writeln!(f, r#"<link rel="icon" href="data:,">"#)?;
        writeln!(f, "<title>{}</title>", Escaped(&self.document.title))?;
        let style = include_str!("page.css");
        writeln!(f, "<style>\n{style}</style>\n</head>\n<body>")
    }

    /// The title, the alerts, the key figures and the headline. In a report on a coming day the
    /// alerts stand above the figures. In one on past days they stand below, after the result.
    fn opening(&self, f: &mut Formatter) -> fmt::Result {
        let document = self.document;
        // Each word is a span, so that a line cannot break at the hyphens of a date.
        let words: Vec<String> = document
            .title
            .split(' ')
            .map(|word| format!("<span>{}</span>", Escaped(word)))
            .collect();
        writeln!(f, "<h1>{}</h1>", words.join(" "))?;
        match &document.assurance {
            Some(assurance) if self.alerts.is_empty() => {
                writeln!(f, r#"<p class="trust">{}</p>"#, Escaped(assurance))?
            }
            Some(_) => self.alerts(f)?,
            None => {}
        }

        write!(f, r#"<div class="figures">"#)?;
        for figure in &document.figures {
            write!(
                f,
                "<div>{}<b>{}</b>{}</div>",
                Escaped(&figure.label),
                Escaped(&figure.value),
                Escaped(&figure.detail)
            )?;
        }
        writeln!(f, "</div>")?;

        let repeated = document.sentences_in_figures.min(document.headline.len());
        let headline = document.headline[repeated..].join(" ");
        writeln!(f, r#"<p class="headline">{}</p>"#, Escaped(&headline))?;
        if document.assurance.is_none() {
            self.alerts(f)?;
        }
        Ok(())
    }

    fn alerts(&self, f: &mut Formatter) -> fmt::Result {
        if self.alerts.is_empty() {
            return Ok(());
        }
        write!(f, r#"<ul class="alerts">"#)?;
        for alert in &self.alerts {
            write!(f, "<li><b>Alert:</b> {}.</li>", Escaped(alert))?;
        }
        writeln!(f, "</ul>")
    }

    fn notes(&self, f: &mut Formatter) -> fmt::Result {
        if self.notes.is_empty() {
            return Ok(());
        }
        write!(
            f,
            r#"<details><summary><h2>Notes on the data ({})</h2></summary><ul class="note">"#,
            self.notes.len()
        )?;
        for note in &self.notes {
            write!(f, "<li>{}</li>", Escaped(note))?;
        }
        writeln!(f, "</ul></details>")
    }

    fn footer(&self, f: &mut Formatter) -> fmt::Result {
        let Colophon {
            version,
            seed,
            timezone,
            changed,
            inputs,
        } = self.colophon;
        if changed.is_empty() && inputs.is_empty() {
            write!(f, "<footer><p>Made by jacobid {version}. ")?;
            return writeln!(
                f,
                "Times are on the clock of {}.</p></footer>",
                Escaped(timezone)
            );
        }
        write!(f, "<footer><p>Made by jacobid {version} with seed {seed}. ")?;
        writeln!(f, "Times are on the clock of {}.</p>", Escaped(timezone))?;
        writeln!(
            f,
            "<p><b>Settings that were changed:</b> {}</p>",
            Escaped(&changed.join("; "))
        )?;
        write!(
            f,
            "<details><summary>Input files ({}), with their SHA-256</summary>",
            inputs.len()
        )?;
        for input in inputs {
            write!(f, "{}<br>", Escaped(input))?;
        }
        writeln!(f, "</details></footer>")
    }
}

fn write_section(f: &mut Formatter, section: &Section) -> fmt::Result {
    let heading = Escaped(&section.heading);
    let element = if section.is_folded {
        writeln!(f, "<details><summary><h2>{heading}</h2></summary>")?;
        "details"
    } else {
        writeln!(f, "<section><h2>{heading}</h2>")?;
        "section"
    };
    writeln!(f, r#"<p class="note">{}</p>"#, Escaped(&section.note))?;
    if let Some(picker) = &section.picker {
        write_picker(f, picker)?;
    }
    write!(f, r#"<div class="charts">"#)?;
    for drawing in &section.charts {
        write!(f, "<figure>")?;
        write_caption(f, drawing)?;
        write_plot(f, drawing, &section.heading)?;
        let x_title = Escaped(&drawing.x_title);
        writeln!(f, r#"<div class="x-title">{x_title}</div></figure>"#)?;
    }
    writeln!(f, "</div>")?;
    if let Some(listing) = &section.table {
        write_table(f, listing)?;
    }
    writeln!(f, "</{element}>")
}

fn write_picker(f: &mut Formatter, picker: &DayPicker) -> fmt::Result {
    // Only a `<` could end the script element early, so it is written as a JSON escape.
    let json = picker.json().replace('<', "\\u003c");
    writeln!(f, r#"<script type="application/json">{json}</script>"#)?;
    write!(
        f,
        r#"<div class="picker"><button aria-label="The day before">‹</button>"#
    )?;
    write!(f, r#"<select aria-label="Day" autocomplete="off">"#)?;
    for (index, day) in picker.days.iter().enumerate() {
        let selected = if index == picker.shown {
            " selected"
        } else {
            ""
        };
        write!(f, "<option{selected}>{}</option>", Escaped(&day.name))?;
    }
    writeln!(
        f,
        r#"</select><button aria-label="The day after">›</button></div>"#
    )?;
    let result = Escaped(&picker.days[picker.shown].result);
    writeln!(f, r#"<p class="result">{result}</p>"#)
}

/// A chart's title, legend and unit.
fn write_caption(f: &mut Formatter, drawing: &Drawing) -> fmt::Result {
    write!(f, "<figcaption><b>{}</b>", Escaped(&drawing.title))?;
    for layer in drawing.layers.iter().filter(|layer| !layer.name.is_empty()) {
        let DrawnLayer { colour, class, .. } = layer;
        let sample = match *class {
            "area" => "M0,0h20v12h-20z",
            "dots" => "M10,6h0",
            _ => "M1,6h18",
        };
        write!(
            f,
            r#"<span class="key"><svg viewBox="0 0 20 12" color="{colour}">"#
        )?;
        write!(f, r#"<path class="{class}" d="{sample}"/></svg>"#)?;
        write!(f, "{}</span>", Escaped(&layer.name))?;
    }
    let unit = Escaped(&drawing.unit);
    writeln!(f, r#"<div class="unit">{unit}</div></figcaption>"#)
}

/// A chart's grid, layers and ticks. Screen readers announce it by `heading`.
fn write_plot(f: &mut Formatter, drawing: &Drawing, heading: &str) -> fmt::Result {
    let hover = Escaped(&drawing.hover);
    writeln!(f, r#"<div class="plot" data-hover="{hover}">"#)?;
    write!(
        f,
        r#"<svg viewBox="0 0 1000 1000" preserveAspectRatio="none" role="img" aria-label="{}">"#,
        Escaped(heading)
    )?;
    let grid: String = drawing
        .y_ticks
        .iter()
        .map(|tick| format!("M0,{:.0}h1000", 1000.0 - 10.0 * tick.percent))
        .collect();
    write!(f, r#"<path class="grid" d="{grid}"/>"#)?;
    for layer in &drawing.layers {
        write!(
            f,
            r#"<path class="{}" color="{}" d="{}"/>"#,
            layer.class, layer.colour, layer.path
        )?;
    }
    writeln!(f, "</svg>")?;
    write_ticks(f, "x", "left", &drawing.x_ticks)?;
    write_ticks(f, "y", "bottom", &drawing.y_ticks)?;
    write!(f, "</div>")
}

/// `side` is the CSS property that positions a tick along this axis.
fn write_ticks(f: &mut Formatter, axis: &str, side: &str, ticks: &[Tick]) -> fmt::Result {
    for tick in ticks {
        write!(
            f,
            r#"<span class="tick {axis}" style="{side}:{}%">{}</span>"#,
            tick.percent,
            Escaped(&tick.label)
        )?;
    }
    Ok(())
}

fn write_table(f: &mut Formatter, listing: &Listing) -> fmt::Result {
    let class = |heading: &Heading| {
        if heading.is_numeric {
            r#" class="numeric""#
        } else {
            ""
        }
    };
    write!(f, r#"<div class="scroll"><table><thead><tr>"#)?;
    for heading in &listing.columns {
        write!(f, "<th{}>{}</th>", class(heading), Escaped(&heading.label))?;
    }
    writeln!(f, "</tr></thead>")?;
    for row in &listing.rows {
        write!(f, "<tr>")?;
        for (heading, cell) in listing.columns.iter().zip(row) {
            write!(f, "<td{}", class(heading))?;
            if let Some(pointer) = &cell.pointer {
                write!(f, r#" data-figure="{}""#, Escaped(pointer))?;
            }
            write!(f, ">{}</td>", Escaped(&cell.text))?;
        }
        writeln!(f, "</tr>")?;
    }
    writeln!(f, "</table></div>")
}
