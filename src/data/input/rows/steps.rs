//! Infers the length of each row's period from the distances between rows, where the file does not
//! state it.

use crate::base::calendar::{DAY, HOUR};

/// A period's start in Unix seconds, and its length.
pub type Span = (i64, i64);

/// This many equal distances in a row show a change of step, and not gaps in a finer step.
const MIN_RUN: usize = 20;

/// The index of a time that does not fit the step of its neighbours.
pub struct OutOfStep(pub usize);

/// Seconds, from minutes or from an ISO duration such as `PT15M`.
pub fn duration(text: &str) -> Option<i64> {
    let iso = || {
        text.parse::<jiff::SignedDuration>()
            .ok()
            .map(|length| length.as_secs())
    };
    let seconds = text
        .parse::<u16>()
        .ok()
        .map(|minutes| i64::from(minutes) * 60)
        .or_else(iso);
    seconds
        .or((text == "P1D").then_some(DAY))
        .filter(|seconds| (60..=DAY).contains(seconds))
}

/// The distinct instants in ascending order, each multiplied by `sign`. A sign of -1 reverses time,
/// which lets labels at period ends be treated as labels at period starts.
pub fn sorted_times(instants: &[Option<i64>], sign: i64) -> Vec<i64> {
    let mut times: Vec<i64> = instants
        .iter()
        .flatten()
        .map(|instant| instant * sign)
        .collect();
    times.sort_unstable();
    times.dedup();
    times
}

/// Each row's period, from the instant that labels it and its length where stated. `fallback` is
/// the length of a lone row. The error holds the index of a row.
pub fn spans(
    instants: &[Option<i64>],
    lengths: &[Option<i64>],
    by_end: bool,
    fallback: Option<i64>,
) -> Result<Vec<Option<Span>>, OutOfStep> {
    let sign = if by_end { -1 } else { 1 };
    let times = sorted_times(instants, sign);
    let stated = lengths.iter().flatten().next().copied();
    let row_of = |time: i64| {
        instants
            .iter()
            .position(|instant| *instant == Some(time * sign))
            .unwrap_or(0)
    };
    let inferred = if stated.is_some() {
        Vec::new()
    } else {
        infer(&times, fallback).map_err(|OutOfStep(index)| OutOfStep(row_of(times[index])))?
    };
    let mut last_stated = stated;
    let span = |(instant, length): (&Option<i64>, &Option<i64>)| {
        last_stated = length.or(last_stated);
        let instant = (*instant)?;
        let length = last_stated
            .unwrap_or_else(|| inferred[times.partition_point(|&time| time < instant * sign)]);
        Some((if by_end { instant - length } else { instant }, length))
    };
    Ok(instants.iter().zip(lengths).map(span).collect())
}

/// The step at each of some ascending times. The step may change along the way.
fn infer(times: &[i64], fallback: Option<i64>) -> Result<Vec<i64>, OutOfStep> {
    let distances: Vec<i64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let runs = || distances.chunk_by(|a, b| a == b);
    let Some(shortest) = distances.iter().copied().min() else {
        return Ok(vec![fallback.unwrap_or(HOUR); times.len()]);
    };
    if shortest >= DAY - HOUR {
        // Dated values, such as capacities, hold for their day.
        let day_length = |&distance: &i64| {
            if distance <= DAY + HOUR {
                distance
            } else {
                DAY
            }
        };
        return Ok(distances.iter().map(day_length).chain([DAY]).collect());
    }
    let longest_run = runs()
        .filter(|run| run.len() > 2 && run[0] <= 6 * HOUR)
        .max_by_key(|run| (run.len(), -run[0]));
    let mut step = runs()
        .find(|run| run.len() >= MIN_RUN)
        .or(longest_run)
        .map_or(shortest, |run| run[0]);
    let mut steps = Vec::with_capacity(times.len());
    for run in runs() {
        let distance = run[0];
        let is_finer_step = distance < step && step % distance == 0 && run.len() > 1;
        if run.len() >= MIN_RUN || is_finer_step {
            step = distance;
        } else if step > HOUR && (distance - step).abs() == HOUR {
            // A clock change makes a period of several hours one hour longer or shorter.
            steps.extend(run);
            continue;
        } else if distance % step != 0 && (distance < step || distance % 300 != 0) {
            return Err(OutOfStep(steps.len() + 1));
        }
        steps.extend(run.iter().map(|_| step));
    }
    steps.push(step);
    Ok(steps)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn minutes(times: impl IntoIterator<Item = i64>) -> Result<Vec<i64>, usize> {
        let times: Vec<i64> = times.into_iter().map(|minute| minute * 60).collect();
        infer(&times, None)
            .map(|steps| steps.iter().map(|step| step / 60).collect())
            .map_err(|OutOfStep(index)| index)
    }

    #[test]
    fn a_gap_is_not_a_long_period() {
        assert_eq!(minutes([0, 15, 30, 90, 105]), Ok(vec![15; 5]));
    }

    #[test]
    fn hours_may_give_way_to_quarters() {
        let steps = minutes(
            (0..24)
                .map(|hour| hour * 60)
                .chain((96..100).map(|quarter| quarter * 15)),
        )
        .unwrap();
        assert_eq!(steps[22..], [60, 60, 15, 15, 15, 15]);
    }

    #[test]
    fn a_stray_time_is_named() {
        assert_eq!(minutes([0, 60, 120, 180, 247, 300]), Err(4));
    }
}
