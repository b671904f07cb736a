//! ENTSO-E's market documents.

use std::io::Write;

use crate::base::choices::Technology;
use crate::data::input::tests::{document, read, refusal, tracks};

#[test]
fn entsoe_documents() {
    let repeating = "<curveType>A03</curveType>";
    let intraday = "<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>";
    let prices = document(
        "A44",
        &[
            (repeating, 0, &[(1, 50.0), (3, 60.0)]),
            (intraday, 0, &[(1, 70.0)]),
            ("", 2, &[(1, 1.0)]),
        ],
    );
    let expected =
        "01-01 00:00/15=50 01-01 00:15/15=50 01-01 00:30/15=60 01-01 00:45/15=60 01-01 02:00/15=1";
    assert_eq!(read(&prices, "day_ahead_price", |_| {}), expected);

    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive
        .start_file("prices.xml", zip::write::SimpleFileOptions::default())
        .unwrap();
    archive.write_all(prices.as_bytes()).unwrap();
    assert_eq!(
        read(
            archive.finish().unwrap().into_inner(),
            "day_ahead_price",
            |_| {}
        ),
        expected
    );

    let consumed =
        "<psrType>B16</psrType><outBiddingZone_Domain.mRID>X</outBiddingZone_Domain.mRID>";
    let generation = document(
        "A75",
        &[
            ("<psrType>B16</psrType>", 0, &[(1, 100.0)]),
            (consumed, 0, &[(1, 2.0)]),
            ("<psrType>B19</psrType>", 0, &[(1, 9.0)]),
        ],
    );
    assert_eq!(
        read(&generation, "actual_mw", |settings| settings.technology =
            Some(Technology::Solar)),
        "01-01 00:00/15=100"
    );
    assert!(refusal(&generation).ends_with("--technology: solar, wind or mixed"));
}

#[test]
fn entsoes_other_auctions_do_not_pass_for_the_day_ahead_one() {
    let series = |contract: &str, sequence: u8| {
        let position = "classificationSequence_AttributeInstanceComponent.position";
        format!(
            "<contract_MarketAgreement.type>{contract}</contract_MarketAgreement.type>\
             <{position}>{sequence}</{position}>"
        )
    };
    let second_sequence = document("A44", &[(&series("A01", 2), 0, &[(1, 70.0)])]);
    assert!(
        tracks(second_sequence.as_bytes(), |_| {})
            .unwrap()
            .is_empty()
    );

    let intraday = document(
        "A44",
        &[
            (&series("A07", 1), 0, &[(1, 10.0)]),
            (&series("A07", 3), 0, &[(1, 30.0)]),
        ],
    );
    let columns = ["day_ahead_price", "ida1_price", "ida2_price", "ida3_price"];
    let values = columns.map(|column| read(&intraday, column, |_| {}));
    assert_eq!(values, ["", "01-01 00:00/15=10", "", "01-01 00:00/15=30"]);
}
