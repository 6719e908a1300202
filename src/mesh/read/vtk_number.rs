//! The binary number types of VTK's two formats.

#[derive(Clone, Copy)]
pub struct NumberType {
    /// In bytes.
    pub width: usize,
    convert: fn(u64) -> f64,
}

impl NumberType {
    pub const INT: Self = Self { width: 4, convert: |bits| (bits as i32).into() };
    pub const BYTE: Self = Self { width: 1, convert: |bits| bits as f64 };

    /// By its name in either format.
    pub fn named(name: &str) -> Option<Self> {
        let (width, convert): (usize, fn(u64) -> f64) =
            match name.to_lowercase().trim_start_matches("vtktype") {
                "float32" | "float" => (4, |bits| f32::from_bits(bits as u32).into()),
                "float64" | "double" => (8, f64::from_bits),
                "int8" | "char" | "signed_char" => (1, |bits| (bits as i8).into()),
                "int16" | "short" => (2, |bits| (bits as i16).into()),
                "int32" | "int" | "vtkidtype" => return Some(Self::INT),
                "int64" | "long" => (8, |bits| bits as i64 as f64),
                "uint8" | "unsigned_char" => return Some(Self::BYTE),
                "uint16" | "unsigned_short" => (2, |bits| bits as f64),
                "uint32" | "unsigned_int" => (4, |bits| bits as f64),
                "uint64" | "unsigned_long" => (8, |bits| bits as f64),
                _ => return None,
            };
        Some(Self { width, convert })
    }

    pub fn decode(self, bytes: &[u8], is_big_endian: bool) -> Vec<f64> {
        bytes.chunks_exact(self.width).map(|bytes| (self.convert)(word(bytes, is_big_endian))).collect()
    }
}

/// The unsigned number in up to eight bytes.
pub fn word(bytes: &[u8], is_big_endian: bool) -> u64 {
    let push = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
    if is_big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
}

/// The values as indices, or else the first that is none.
pub fn indices(values: Vec<f64>) -> Result<Vec<usize>, f64> {
    let index =
        |value: f64| if value >= 0.0 && value.fract() == 0.0 { Ok(value as usize) } else { Err(value) };
    values.into_iter().map(index).collect()
}
