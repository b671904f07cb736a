//! Parses the labels of periods that are numbered within their day, such as `7`, `2A` or `H7Q2`.

/// A day of 25 hours has this many periods of five minutes.
pub const MAX_PERIOD_NUMBER: f64 = 300.0;

/// The letter with which publishers tell apart the two hours that have one number in autumn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Letter {
    /// The first after `3A` and `3B`, but the second after `2` and `2A`.
    A,
    /// Always the second. A star or an X means the same.
    B,
}

/// Splits a period's label, such as `2A`, into its number and its letter.
pub fn split_letter(cell: &str) -> (&str, Option<Letter>) {
    match (
        cell.strip_suffix(['a', 'A']),
        cell.strip_suffix(['b', 'B', 'x', 'X', '*']),
    ) {
        (Some(number), _) => (number, Some(Letter::A)),
        (_, Some(number)) => (number, Some(Letter::B)),
        _ => (cell, None),
    }
}

/// A period's number within its day, as in `7` or `H7`, and its length in seconds if the label
/// shows it. `H7Q2` is the 26th quarter hour.
pub fn period_number(cell: &str) -> Option<(i32, Option<i64>)> {
    let lower = cell.to_ascii_lowercase();
    let digits = ["hour", "hora", "he", "h"]
        .iter()
        .find_map(|word| lower.strip_prefix(word))
        .unwrap_or(&lower);
    let whole = |text: &str| {
        text.trim()
            .parse::<f64>()
            .ok()
            .filter(|number| number.fract() == 0.0 && (0.0..=MAX_PERIOD_NUMBER).contains(number))
    };
    match digits.split_once('q') {
        Some((hour, quarter)) => {
            let hour = whole(hour)? as i32;
            let quarter = whole(quarter)? as i32;
            ((1..=25).contains(&hour) && (1..=4).contains(&quarter))
                .then_some((4 * (hour - 1) + quarter, Some(900)))
        }
        None => Some((whole(digits)? as i32, None)),
    }
}
