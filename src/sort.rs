//! Keys by which to sort numbers, for `sort_by_cached_key`.
//!
//! The standard `sort_by` and `sort_by_key` compile a whole sort for each closure, about 14 kB of machine code each.
//! `sort_by_cached_key` sorts pairs of a key and a place instead, which all callers with that type of key share.

/// An integer that rises with a number, as [`f64::total_cmp`] orders it.
pub fn rising(number: f64) -> u64 {
    const SIGN: u64 = 1 << 63;
    if number.is_sign_negative() { !number.to_bits() } else { number.to_bits() | SIGN }
}

/// An integer that falls as the number rises.
pub fn falling(number: f64) -> u64 {
    !rising(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_in_the_order_of_their_numbers() {
        let numbers = [f64::NEG_INFINITY, -2.0, -1e-300, -0.0, 0.0, 1e-300, 1.5, f64::INFINITY];
        assert!(
            numbers.map(rising).is_sorted_by(|a, b| a < b) && numbers.map(falling).is_sorted_by(|a, b| a > b)
        );
    }
}
