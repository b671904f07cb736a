//! The exponential and the logarithm without branches or calls, so that loops over them compile to
//! SIMD instructions. The standard library's functions would take half of a likelihood's time.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const EXPONENT_BIAS: f64 = 1023.0;
/// Adding 2⁵² to a smaller positive float leaves it, rounded to an integer, in the low bits.
const ROUNDER: f64 = (1_u64 << MANTISSA_BITS) as f64;
/// The leading digits of ln 2, which a whole number can multiply without rounding, and the rest.
const LN_2_HIGH: f64 = 0.693_145_751_953_125;
const LN_2_LOW: f64 = 1.428_606_820_309_417_3e-6;
/// Below this, the exponential would soon be no normal float.
const LEAST_EXPONENT: f64 = -700.0;

/// eˣ for an `x` of at most 700, within a few units in the last place.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let x = x.max(LEAST_EXPONENT);
    // eˣ = 2ᵏ·eʳ, where k is whole and r is small enough for a short Taylor series.
    let biased = x * LOG2_E + (ROUNDER + EXPONENT_BIAS);
    let k = biased - (ROUNDER + EXPONENT_BIAS);
    let r = x - k * LN_2_HIGH - k * LN_2_LOW;
    let mut series = 1.0;
    for power in [
        13.0, 12.0, 11.0, 10.0, 9.0, 8.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0,
    ] {
        series = 1.0 + r * (1.0 / power) * series;
    }
    series * f64::from_bits(biased.to_bits() << MANTISSA_BITS)
}

/// The natural logarithm of a positive normal float, within a few units in the last place.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    // x = 2ᵏ·m, where k is whole and m lies between √½ and √2.
    let bits = x
        .to_bits()
        .wrapping_add(1_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let k = f64::from_bits(bits >> MANTISSA_BITS | ROUNDER.to_bits()) - (ROUNDER + EXPONENT_BIAS);
    let mantissa = bits & ((1 << MANTISSA_BITS) - 1);
    let m = f64::from_bits(mantissa.wrapping_add(FRAC_1_SQRT_2.to_bits()));
    // ln m = 2·artanh s, whose series has only odd powers.
    let s = (m - 1.0) / (m + 1.0);
    let mut series = 0.0;
    for power in [19.0, 17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
        series = 1.0 / power + s * s * series;
    }
    k * LN_2_HIGH + (2.0 * s * series + k * LN_2_LOW)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_agree_with_the_standard_library() {
        let is_near =
            |value: f64, exact: f64| (value - exact).abs() <= 4.0 * f64::EPSILON * exact.abs();
        for step in -70_000..=70_000 {
            for x in [f64::from(step) / 100.0, f64::from(step) / 1e7] {
                assert!(is_near(exp(x), x.exp()), "exp {x}");
                assert!(is_near(ln(x.exp()), x.exp().ln()), "ln of exp {x}");
            }
        }
        assert!(exp(-1e9) < 1e-300);
    }
}
