//! A document as one self-contained page. Every text goes in through [`Text`], which escapes it.

use std::fmt::{self, Display, Formatter};

use super::document::{Colophon, Document, Section};
use super::drawing::Drawing;
use super::listing::Listing;
use super::picker::DayPicker;

pub struct Page<'a> {
    pub document: &'a Document,
    pub alerts: Vec<&'a str>,
    pub notes: Vec<&'a str>,
    pub run: &'a Colophon,
}

struct Text<'a>(&'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(&quick_xml::escape::escape(self.0))
    }
}

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(
            f,
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">"
        )?;
        writeln!(
            f,
            r#"<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">"#
        )?;
        writeln!(f, "<title>{}</title>", Text(&self.document.title))?;
        writeln!(
            f,
            "<style>\n{}</style>\n</head>\n<body>",
            include_str!("page.css")
        )?;
        self.opening(f)?;

        let (folded, open): (Vec<&Section>, _) = self
            .document
            .sections
            .iter()
            .partition(|section| section.is_folded);
        open.into_iter()
            .chain(folded)
            .try_for_each(|own| section(f, own))?;
        if !self.notes.is_empty() {
            write!(
                f,
                r#"<details><summary><h2>Notes on the data ({})</h2></summary><ul class="note">"#,
                self.notes.len()
            )?;
            self.notes
                .iter()
                .try_for_each(|note| write!(f, "<li>{}</li>", Text(note)))?;
            writeln!(f, "</ul></details>")?;
        }
        self.footer(f)?;
        writeln!(
            f,
            "<script>\n{}</script>\n</body>\n</html>",
            include_str!("page.js")
        )
    }
}

impl Page<'_> {
    /// A decision's alerts stand above its figures. Those of past days stand below, so that the verdict comes first.
    fn opening(&self, f: &mut Formatter) -> fmt::Result {
        let document = self.document;
        // A date must not break at its hyphens.
        let words = document
            .title
            .split(' ')
            .map(|word| format!("<span>{}</span>", Text(word)));
        writeln!(f, "<h1>{}</h1>", words.collect::<Vec<_>>().join(" "))?;
        match &document.assurance {
            Some(assurance) if self.alerts.is_empty() => {
                writeln!(f, r#"<p class="trust">{}</p>"#, Text(assurance))?
            }
            Some(_) => self.alerts(f)?,
            None => {}
        }

        write!(f, r#"<div class="figures">"#)?;
        for figure in &document.figures {
            write!(
                f,
                "<div>{}<b>{}</b>{}</div>",
                Text(&figure.label),
                Text(&figure.value),
                Text(&figure.detail)
            )?;
        }
        writeln!(f, "</div>")?;
        let unsaid =
            &document.headline[document.sentences_in_figures.min(document.headline.len())..];
        writeln!(f, r#"<p class="headline">{}</p>"#, Text(&unsaid.join(" ")))?;
        if document.assurance.is_none() {
            self.alerts(f)
        } else {
            Ok(())
        }
    }

    fn alerts(&self, f: &mut Formatter) -> fmt::Result {
        if self.alerts.is_empty() {
            return Ok(());
        }
        write!(f, r#"<ul class="alerts">"#)?;
        self.alerts
            .iter()
            .try_for_each(|alert| write!(f, "<li><b>Alert:</b> {}.</li>", Text(alert)))?;
        writeln!(f, "</ul>")
    }

    fn footer(&self, f: &mut Formatter) -> fmt::Result {
        let Colophon {
            version,
            seed,
            timezone,
            changed,
            inputs,
        } = self.run;
        writeln!(
            f,
            "<footer><p>Made by jacobid {version} with seed {seed}. Times are on the clock of {}.</p>",
            Text(timezone)
        )?;
        writeln!(
            f,
            "<p><b>Settings that were changed:</b> {}</p>",
            Text(&changed.join("; "))
        )?;
        write!(
            f,
            "<details><summary>Input files ({}), with their SHA-256</summary>",
            inputs.len()
        )?;
        inputs
            .iter()
            .try_for_each(|input| write!(f, "{}<br>", Text(input)))?;
        writeln!(f, "</details></footer>")
    }
}

fn section(f: &mut Formatter, section: &Section) -> fmt::Result {
    let heading = Text(&section.heading);
    match section.is_folded {
        true => writeln!(f, "<details><summary><h2>{heading}</h2></summary>")?,
        false => writeln!(f, "<section><h2>{heading}</h2>")?,
    }
    writeln!(f, r#"<p class="note">{}</p>"#, Text(&section.note))?;
    section.picker.iter().try_for_each(|own| picker(f, own))?;
    write!(f, r#"<div class="charts">"#)?;
    section
        .charts
        .iter()
        .try_for_each(|drawing| chart(f, drawing, &section.heading))?;
    writeln!(f, "</div>")?;
    section
        .table
        .iter()
        .try_for_each(|listing| table(f, listing))?;
    writeln!(
        f,
        "{}",
        if section.is_folded {
            "</details>"
        } else {
            "</section>"
        }
    )
}

fn picker(f: &mut Formatter, picker: &DayPicker) -> fmt::Result {
    // Within a script only `<` could end it, and JSON has another way to write that.
    writeln!(
        f,
        r#"<script type="application/json">{}</script>"#,
        picker.json().replace('<', "\\u003c")
    )?;
    write!(
        f,
        r#"<div class="picker"><button aria-label="The day before">‹</button><select aria-label="Day" autocomplete="off">"#
    )?;
    for (place, day) in picker.days.iter().enumerate() {
        write!(
            f,
            "<option{}>{}</option>",
            if place == picker.shown {
                " selected"
            } else {
                ""
            },
            Text(&day.name)
        )?;
    }
    writeln!(
        f,
        r#"</select><button aria-label="The day after">›</button></div>"#
    )?;
    writeln!(
        f,
        r#"<p class="result">{}</p>"#,
        Text(&picker.days[picker.shown].result)
    )
}

fn chart(f: &mut Formatter, drawing: &Drawing, heading: &str) -> fmt::Result {
    write!(f, "<figure><figcaption><b>{}</b>", Text(&drawing.title))?;
    for layer in drawing.layers.iter().filter(|layer| !layer.name.is_empty()) {
        let sample = match layer.class {
            "area" => "M0,0h20v12h-20z",
            "dots" => "M10,6h0",
            _ => "M1,6h18",
        };
        let (colour, class, name) = (layer.colour, layer.class, Text(&layer.name));
        write!(
            f,
            r#"<span class="key"><svg viewBox="0 0 20 12" color="{colour}"><path class="{class}" d="{sample}"/></svg>{name}</span>"#
        )?;
    }
    writeln!(
        f,
        r#"<div class="unit">{}</div></figcaption>"#,
        Text(&drawing.unit)
    )?;

    writeln!(
        f,
        r#"<div class="plot" data-hover="{}">"#,
        Text(&drawing.hover)
    )?;
    write!(
        f,
        r#"<svg viewBox="0 0 1000 1000" preserveAspectRatio="none" role="img" aria-label="{}">"#,
        Text(heading)
    )?;
    let grid: Vec<String> = drawing
        .y_ticks
        .iter()
        .map(|tick| format!("M0,{:.0}h1000", 1000.0 - 10.0 * tick.place))
        .collect();
    write!(f, r#"<path class="grid" d="{}"/>"#, grid.concat())?;
    for layer in &drawing.layers {
        write!(
            f,
            r#"<path class="{}" color="{}" d="{}"/>"#,
            layer.class, layer.colour, layer.path
        )?;
    }
    writeln!(f, "</svg>")?;
    for (axis, side, ticks) in [
        ("x", "left", &drawing.x_ticks),
        ("y", "bottom", &drawing.y_ticks),
    ] {
        for tick in ticks {
            write!(
                f,
                r#"<span class="tick {axis}" style="{side}:{}%">{}</span>"#,
                tick.place,
                Text(&tick.label)
            )?;
        }
    }
    writeln!(
        f,
        r#"</div><div class="x-title">{}</div></figure>"#,
        Text(&drawing.x_title)
    )
}

fn table(f: &mut Formatter, listing: &Listing) -> fmt::Result {
    let class = |column: usize| {
        if listing.columns[column].is_numeric {
            r#" class="numeric""#
        } else {
            ""
        }
    };
    write!(f, r#"<div class="scroll"><table><thead><tr>"#)?;
    for (column, heading) in listing.columns.iter().enumerate() {
        write!(f, "<th{}>{}</th>", class(column), Text(&heading.label))?;
    }
    writeln!(f, "</tr></thead>")?;
    for row in &listing.rows {
        write!(f, "<tr>")?;
        for (column, cell) in row.iter().enumerate() {
            let figure = cell.pointer.as_ref().map_or(String::new(), |pointer| {
                format!(r#" data-figure="{}""#, Text(pointer))
            });
            write!(f, "<td{}{figure}>{}</td>", class(column), Text(&cell.text))?;
        }
        writeln!(f, "</tr>")?;
    }
    writeln!(f, "</table></div>")
}
