//! Numbers as text.

/// As C's `%e` writes it, such as `4.233e-01`.
pub fn scientific(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$e}");
    let parts =
        text.split_once('e').and_then(|(mantissa, exponent)| Some((mantissa, exponent.parse::<i32>().ok()?)));
    parts.map_or(text.clone(), |(mantissa, exponent)| format!("{mantissa}e{exponent:+03}"))
}

/// A parameter as a person would type it: `1`, `0.25` or `1e-6`. One that nobody would type, as from a range, has four digits.
pub fn short(value: f64) -> String {
    let is_typed = format!("{value:.9e}").parse() == Ok(value);
    let value = if is_typed { value } else { format!("{value:.3e}").parse().unwrap_or(value) };
    if value == 0.0 || (0.1..1e4).contains(&value) && value != 0.1 {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A mesh size, as `1/64` where it is such a fraction.
pub fn mesh_size(h: f64) -> String {
    let divisions = (1.0 / h).round();
    if (2.0..1e5).contains(&divisions) && (h * divisions - 1.0).abs() < 1e-8 {
        format!("1/{divisions}")
    } else {
        format!("{h:.2e}")
    }
}
