//! Reads xlsx, xls and ods workbooks into grids.

use std::io::Cursor;

use calamine::{Data, Reader, Sheets};

use super::grid::{Grid, number_cell};
use crate::base::error::{Place, Result};
use crate::base::limits;

const MINUTES_PER_DAY: f64 = 1440.0;
/// A larger serial number is no plausible date, whatever the cell's format says.
const MAX_SERIAL_DATE: f64 = 1e6;

/// One grid for each sheet that has cells.
pub fn grids(name: &str, bytes: &[u8]) -> Result<Vec<Grid>> {
    let damaged = |cause: String| {
        Place::file(name).error(
            format!("not a readable spreadsheet ({cause})"),
            "save it again as xlsx or CSV",
        )
    };
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes))
        .map_err(|error| damaged(error.to_string()))?;
    let mut grids = Vec::new();
    for sheet in workbook.sheet_names() {
        let mut grid = Grid::new(format!("{name}[{sheet}]"), None);
        let used = used_cells(&mut workbook, &sheet).map_err(|error| damaged(error.to_string()))?;
        let mut row = 0;
        let mut cells = Vec::new();
        for cell in used {
            if cell.row != row {
                grid.push(row + 1, cells.drain(..))?;
                row = cell.row;
            }
            // A column past the limit still makes the row too wide, without a huge allocation.
            let column = (cell.column as usize).min(limits::COLUMNS);
            cells.resize(cells.len().max(column + 1), String::new());
            cells[column] = cell.text;
        }
        grid.push(row + 1, cells)?;
        if grid.height() > 0 {
            grids.push(grid);
        }
    }
    Ok(grids)
}

/// A cell's text, with its position counted from zero.
struct UsedCell {
    row: u32,
    column: u32,
    text: String,
}

/// A sheet's cells, row by row. An xlsx sheet is streamed, because one stray cell far away would
/// make its dense form enormous.
fn used_cells(
    workbook: &mut Sheets<Cursor<&[u8]>>,
    sheet: &str,
) -> Result<Vec<UsedCell>, calamine::Error> {
    if let Sheets::Xlsx(xlsx) = workbook {
        let mut reader = match xlsx.worksheet_cells_reader(sheet) {
            Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(Vec::new()),
            reader => reader?,
        };
        let mut cells = Vec::new();
        while let Some(cell) = reader.next_cell()? {
            let (row, column) = cell.get_position();
            let text = text(&cell.get_value().clone().into());
            cells.push(UsedCell { row, column, text });
        }
        return Ok(cells);
    }
    let range = workbook.worksheet_range(sheet)?;
    let (top, left) = range.start().unwrap_or_default();
    Ok(range
        .used_cells()
        .map(|(row, column, data)| UsedCell {
            row: top + row as u32,
            column: left + column as u32,
            text: text(data),
        })
        .collect())
}

/// A typed cell as the text that a CSV file would hold.
fn text(data: &Data) -> String {
    match data {
        Data::Float(number) => number_cell(*number),
        Data::DateTime(time) if time.as_f64() <= 1.0 || time.is_duration() => {
            let minutes = (time.as_f64() * MINUTES_PER_DAY).round() as i64;
            format!("{:02}:{:02}", minutes / 60, minutes % 60)
        }
        Data::DateTime(time) if time.as_f64() < MAX_SERIAL_DATE => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
        Data::Error(_) => "#N/A".into(),
        other => other.to_string(),
    }
}
