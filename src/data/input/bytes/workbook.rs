//! Spreadsheets to grids.

use std::io::Cursor;

use calamine::{Data, Reader, Sheets};

use super::grid::{Grid, number_cell};
use crate::base::error::{Place, Result};

/// One grid for each sheet that has cells.
pub fn grids(name: &str, bytes: &[u8]) -> Result<Vec<Grid>> {
    let damaged = |cause: String| {
        Place::file(name).error(
            format!("not a readable spreadsheet ({cause})"),
            "save it again as xlsx or CSV",
        )
    };
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes))
        .map_err(|e| damaged(e.to_string()))?;
    let mut grids = Vec::new();
    for sheet in workbook.sheet_names() {
        let mut grid = Grid::new(format!("{name}[{sheet}]"), None);
        let (mut row, mut cells) = (0, Vec::new());
        for ((cell_row, column), text) in
            used_cells(&mut workbook, &sheet).map_err(|e| damaged(e.to_string()))?
        {
            if cell_row != row {
                grid.push(row + 1, cells.drain(..))?;
                row = cell_row;
            }
            let column = (column as usize).min(crate::base::limits::COLUMNS);
            cells.resize(cells.len().max(column + 1), String::new());
            cells[column] = text;
        }
        grid.push(row + 1, cells)?;
        if grid.height() > 0 {
            grids.push(grid);
        }
    }
    Ok(grids)
}

type Located = ((u32, u32), String);

/// An xlsx sheet is streamed: one stray cell far away would make its dense form enormous.
fn used_cells(
    workbook: &mut Sheets<Cursor<&[u8]>>,
    sheet: &str,
) -> Result<Vec<Located>, calamine::Error> {
    if let Sheets::Xlsx(xlsx) = workbook {
        let mut reader = match xlsx.worksheet_cells_reader(sheet) {
            Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(Vec::new()),
            reader => reader?,
        };
        let mut cells = Vec::new();
        while let Some(cell) = reader.next_cell()? {
            cells.push((cell.get_position(), text(&cell.get_value().clone().into())));
        }
        return Ok(cells);
    }
    let range = workbook.worksheet_range(sheet)?;
    let (top, left) = range.start().unwrap_or_default();
    Ok(range
        .used_cells()
        .map(|(row, column, data)| ((top + row as u32, left + column as u32), text(data)))
        .collect())
}

fn text(data: &Data) -> String {
    match data {
        Data::Float(number) => number_cell(*number),
        Data::DateTime(time) if time.as_f64() <= 1.0 || time.is_duration() => {
            let minutes = (time.as_f64() * 1440.0).round() as i64;
            format!("{:02}:{:02}", minutes / 60, minutes % 60)
        }
        Data::DateTime(time) if time.as_f64() < 1e6 => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
        Data::Error(_) => "#N/A".into(),
        other => other.to_string(),
    }
}
