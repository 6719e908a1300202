//! Colours that readers with any common colour blindness can tell apart.

pub type Colour = [u8; 3];

pub const BLACK: Colour = [0; 3];
pub const LIGHT_GREY: Colour = [228; 3];
pub const WHITE: Colour = [255; 3];

/// Okabe and Ito's palette, without its yellow, which is faint on white.
const DISTINCT: [Colour; 7] =
    [[0, 114, 178], [230, 159, 0], [0, 158, 115], [213, 94, 0], [204, 121, 167], [86, 180, 233], BLACK];

/// Van der Walt and Smith's viridis, at nine even steps.
const VIRIDIS: [Colour; 9] = [
    [68, 1, 84],
    [71, 45, 123],
    [59, 82, 139],
    [44, 114, 142],
    [33, 145, 140],
    [40, 174, 128],
    [94, 201, 98],
    [173, 220, 48],
    [253, 231, 37],
];

/// From dark at 0 to bright at 1.
pub fn ramp(fraction: f64) -> Colour {
    let position = fraction.clamp(0.0, 1.0) * (VIRIDIS.len() - 1) as f64;
    let step = (position as usize).min(VIRIDIS.len() - 2);
    let blend =
        |from: u8, to: u8| f64::from(from) + (position - step as f64) * (f64::from(to) - f64::from(from));
    std::array::from_fn(|channel| blend(VIRIDIS[step][channel], VIRIDIS[step + 1][channel]).round() as u8)
}

/// The colour of one of `count` curves.
pub fn of_series(index: usize, count: usize) -> Colour {
    if count <= DISTINCT.len() { DISTINCT[index] } else { ramp(0.9 * index as f64 / (count - 1) as f64) }
}
