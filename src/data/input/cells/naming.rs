//! Which column a user means by a text in `--map`, `--where` or `--driver`.

use encoding_rs::{
    Encoding, ISO_8859_2, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1253, WINDOWS_1257,
};

use super::header::{self, Header};

/// The columns that a text refers to. The first of these rules that matches any column decides:
///
/// 1. The header is exactly the text. `Power#2` is the second column called `Power`.
/// 2. They differ only in case and punctuation.
/// 3. The text is one row of a header that has several.
/// 4. The text is the header without its unit in brackets.
/// 5. The header is the text, decoded with the wrong code page.
pub fn matches(headers: &[Header], text: &str) -> Vec<usize> {
    if text.is_empty() {
        return Vec::new();
    }
    let called = |name: &str| all(headers, &|header| header.text == name);
    if let Some((name, count)) = text.rsplit_once('#')
        && let Ok(count @ 1..) = count.parse::<usize>()
        && called(text).is_empty()
    {
        return called(name).into_iter().skip(count - 1).take(1).collect();
    }

    let key = header::key(text);
    let is_like = |other: &str| !key.is_empty() && other == key;
    let is_stem = |name: &str| {
        name.rsplit_once(['(', '['])
            .is_some_and(|(stem, _)| stem.trim() == text)
    };
    let tests: [&dyn Fn(&Header) -> bool; 5] = [
        &|header| header.text == text,
        &|header| {
            is_like(&header.key) || !header.levels.is_empty() && is_like(&header.words.concat())
        },
        &|header| {
            header
                .levels
                .iter()
                .any(|level| is_like(&header::key(level)))
        },
        &|header| is_stem(&header.text) || header.levels.iter().any(|level| is_stem(level)),
        &|header| is_same_in_another_code_page(&header.text, text),
    ];
    tests
        .into_iter()
        .map(|test| all(headers, test))
        .find(|columns| !columns.is_empty())
        .unwrap_or_default()
}

/// The column that a text names, if it names exactly one.
pub fn position(headers: &[Header], text: &str) -> Option<usize> {
    match matches(headers, text)[..] {
        [only] => Some(only),
        _ => None,
    }
}

/// A text that names this column and no other, for a message to suggest.
pub fn unique_name(headers: &[Header], column: usize) -> String {
    let text = &headers[column].text;
    let namesakes = all(headers, &|header| header.text == *text);
    if namesakes.len() == 1 && !text.is_empty() {
        return text.clone();
    }
    format!(
        "{text}#{}",
        namesakes.partition_point(|&other| other <= column)
    )
}

/// Legacy code pages are all decoded as Windows-1252, which shows the Polish `ź` as `Ÿ`.
fn is_same_in_another_code_page(header: &str, text: &str) -> bool {
    let is_garbled = |page: &&'static Encoding| {
        let (bytes, _, has_errors) = page.encode(text);
        !has_errors && WINDOWS_1252.decode(&bytes).0 == header
    };
    !header.is_ascii()
        && [
            WINDOWS_1250,
            WINDOWS_1251,
            WINDOWS_1253,
            WINDOWS_1257,
            ISO_8859_2,
        ]
        .iter()
        .any(is_garbled)
}

/// The columns whose headers pass a test.
pub fn all(headers: &[Header], test: &dyn Fn(&Header) -> bool) -> Vec<usize> {
    (0..headers.len())
        .filter(|&column| test(&headers[column]))
        .collect()
}
