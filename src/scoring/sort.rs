//! Radix sorts for one period's members, which are finite and not negative.

/// One stable counting pass for each digit of a key, lowest first.
fn radix<T: Copy + Default, const PASSES: usize, const BUCKETS: usize>(
    mut items: Vec<T>,
    key: impl Fn(T) -> u32,
) -> Vec<T> {
    let digit = |item: T, pass: usize| (key(item) >> (pass as u32 * BUCKETS.ilog2())) as usize % BUCKETS;
    let mut places = [[0_u32; BUCKETS]; PASSES];
    for &item in &items {
        for (pass, counts) in places.iter_mut().enumerate() {
            counts[digit(item, pass)] += 1;
        }
    }
    let mut spare = vec![T::default(); items.len()];
    for (pass, places) in places.iter_mut().enumerate() {
        let mut next = 0;
        for place in places.iter_mut() {
            next += std::mem::replace(place, next);
        }
        for &item in &items {
            let place = &mut places[digit(item, pass)];
            spare[*place as usize] = item;
            *place += 1;
        }
        std::mem::swap(&mut items, &mut spare);
    }
    items
}

pub fn ascending(members: &[f32]) -> Vec<f32> {
    radix::<_, 3, 2048>(members.to_vec(), |member| member.abs().to_bits())
}

/// The members' indices from lowest to highest. Members closer than a millionth of the highest may
/// keep their order.
pub fn ranking(members: &[f32]) -> Vec<u32> {
    let scale = ((1 << 20) - 1) as f32
        / members.iter().fold(f32::MIN_POSITIVE, |top, &member| if member > top { member } else { top }).max(1e-20);
    let keyed = members.iter().zip(0..).map(|(&member, index)| ((member * scale) as u32, index)).collect();
    radix::<(u32, u32), 2, 1024>(keyed, |(key, _)| key).into_iter().map(|(_, index)| index).collect()
}
