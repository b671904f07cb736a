//! Daily reports, and what else the text above a header may say.

use super::{after_pasting, dataset, day_report, notes, one_row, read_all, refusal};

#[test]
fn the_day_may_stand_in_the_title() {
    let titles = [
        "Results - 20.03.2025",
        "Published 19.03.2025\nResults for 20 March 2025",
        "Report of 19/03/2025 13:05,2025-03-20",
        "Delivery day: 20/03/2025\nTrading day: 19/03/2025",
    ];
    for title in titles {
        let prices = read_all(&day_report(title), &[]);
        assert!(
            prices.starts_with("day_ahead_price 03-19 23:00/60=1 "),
            "{title}: {prices}"
        );
        assert!(prices.ends_with("03-20 22:00/60=24"), "{title}: {prices}");
    }
    let greek = read_all(&day_report(titles[0]), &["--timezone Europe/Athens"]);
    assert!(
        greek.starts_with("day_ahead_price 03-19 23:00/60=1 "),
        "the auction counts from Central Europe's midnight"
    );
    assert!(refusal(day_report("Exported 21.03.2025")).contains("--map date=Exported"));
    let on_own_clock = read_all(
        &day_report(titles[0]),
        &["--timezone Europe/Athens", "--data-timezone Europe/Athens"],
    );
    assert!(on_own_clock.starts_with("day_ahead_price 03-19 22:00/60=1 "));
}

#[test]
fn a_date_that_may_be_of_something_else_must_be_named() {
    let labels = [
        "In service since",
        "Auction date",
        "Trading day",
        "Prices as of",
        "Hill farm",
        "Created:",
    ];
    let titles = labels.map(|label| format!("{label} 20.03.2025"));
    for title in titles
        .iter()
        .map(String::as_str)
        .chain(["Issued 20.03.2025 09:00"])
    {
        assert!(
            after_pasting(&day_report(title)).starts_with("day_ahead_price 03-19 23:00/60=1 "),
            "{title}"
        );
    }
    let findings = |flag: &str| {
        dataset(&day_report("Prices 20.03.2025"), &[flag.into()])
            .unwrap()
            .findings
    };
    assert!(
        findings("--map date=Delivery day")[0]
            .message
            .contains("no file has a header `Delivery day`")
    );
    assert!(findings("--map date=Prices").is_empty());

    let above_real_times =
        "From 01.06.2025 to 02.06.2025\nInterval,hourly\ntime,actual\n2025-06-02T10:00Z,2\n";
    assert_eq!(
        read_all(above_real_times, &[]),
        "actual_mw 06-02 10:00/60=2"
    );
}

#[test]
fn a_second_day_does_not_land_on_the_titles() {
    let hours: String = (6..30)
        .map(|hour| format!("{:02}:00,1\n", hour % 24))
        .collect();
    assert!(
        refusal(format!("Prices 15.06.2024\nTime,Price\n{hours}"))
            .contains("may be the next day's")
    );
    let pasted = "Prices 15.06.2024\nHour,Price\n1,1\n2,1\nPrices 16.06.2024\nHour,Price\n3,1\n";
    assert!(refusal(pasted).contains("a second day's title"));
}

#[test]
fn an_issue_time_in_the_title_is_pointed_out() {
    let report = day_report("Issued: 20.03.2025 15:00\nDelivery day: 20.03.2025")
        .replace("Price", "Forecast");
    assert!(notes(&report).contains("the issue time in its title is not read"));
}

#[test]
fn a_title_speaks_of_other_times_and_numbers_too() {
    for title in [
        "Data in local time; export time in UTC",
        "Report time in UTC",
        "Missing values: 0  Lowest price: -5",
    ] {
        assert_eq!(
            one_row(&format!("{title}\ntime,Price"), "-5", &[]),
            "day_ahead_price=-5",
            "{title}"
        );
    }
    let solar_time = "Dates in LST\ntime,actual\n2025-06-02 11:00,2\n";
    assert_eq!(after_pasting(solar_time), "actual_mw 06-02 10:00/60=2");
}
