//! Reads a sheet's rows into tracks. `table` drives the steps:
//!
//! 1. `survey` finds the data rows of each site, with `clock` parsing their times as written.
//! 2. `date_order` and `issued` decide how the whole table writes dates and issue times.
//! 3. `spans` gives each row a period in real time, or `outages` does for an outage list.
//! 4. `values` parses the numbers, and converts them to MW or to prices per MWh.
//! 5. `pieces` sums the source columns and parts into one track for each output.
//!
//! ENTSO-E's XML documents are not tables, and `entsoe_xml` reads them directly.

mod alternating;
mod clock;
mod clock_changes;
mod date_order;
pub mod entsoe_xml;
mod groups;
mod issued;
mod midnight;
mod numbered;
mod outages;
mod pieces;
mod repeats;
mod spans;
mod steps;
mod survey;
pub mod table;
mod uneven;
mod values;
