//! The encodings of a VTU data array: text, base64 or raw, inline or appended, plain or compressed.
//!
//! Binary data starts with its length. Compressed data starts with the number of blocks, their size, the
//! last one's size, and each one's compressed size.

use std::borrow::Cow;
use std::io::Read;

use base64::Engine;
use base64::engine::{GeneralPurpose, general_purpose};
use roxmltree::Node;

use super::vtk_number::{NumberType, word};
use super::xml::{error_at, whole_attribute};
use crate::error::Result;
use crate::{machine, text};

/// Expands a block to the given size, if it can.
type Decompress = fn(&[u8], usize) -> Option<Vec<u8>>;

/// What a file's root element says of all its arrays.
pub struct Encoding<'a> {
    is_big_endian: bool,
    header_width: usize,
    decompress: Option<Decompress>,
    appended: &'a [u8],
    is_appended_raw: bool,
}

impl<'a> Encoding<'a> {
    pub fn of(root: Node, appended: &'a [u8]) -> Result<Self> {
        let decompress: Option<Decompress> = match root.attribute("compressor").unwrap_or_default() {
            "" => None,
            "vtkZLibDataCompressor" => Some(|block, size| {
                let mut plain = Vec::new();
                flate2::read::ZlibDecoder::new(block).take(size as u64 + 1).read_to_end(&mut plain).ok()?;
                Some(plain)
            }),
            "vtkLZ4DataCompressor" => Some(|block, size| {
                const HIGHEST_RATIO: usize = 255;
                lz4_flex::block::decompress(block, size.min(HIGHEST_RATIO * block.len())).ok()
            }),
            "vtkLZMADataCompressor" => Some(|block, size| {
                let mut plain = Vec::new();
                lzma_rust2::XzReader::new(block, false).take(size as u64 + 1).read_to_end(&mut plain).ok()?;
                Some(plain)
            }),
            other => {
                return Err(error_at(
                    root,
                    format_args!("the compressor `{}` is unknown", text::excerpt(other.as_bytes())),
                ));
            }
        };
        let section = root.children().find(|node| node.has_tag_name("AppendedData"));
        Ok(Self {
            is_big_endian: root.attribute("byte_order") == Some("BigEndian"),
            header_width: if root.attribute("header_type") == Some("UInt64") { 8 } else { 4 },
            decompress,
            appended,
            is_appended_raw: section.is_some_and(|node| node.attribute("encoding") == Some("raw")),
        })
    }

    /// The values of an array, which must have `count` of them.
    pub fn numbers(&self, array: Node, count: usize) -> Result<Vec<f64>> {
        machine::ensure_memory(&format!("an array of {count} values"), 24.0 * count as f64)?;
        let inline: String = array.children().filter(Node::is_text).filter_map(|node| node.text()).collect();
        let values = match array.attribute("format").unwrap_or("ascii") {
            "ascii" => {
                let refuse = |word: &str| {
                    error_at(array, format_args!("`{}` is not a number", text::excerpt(word.as_bytes())))
                };
                inline
                    .split_whitespace()
                    .map(|word| word.parse().map_err(|_| refuse(word)))
                    .collect::<Result<_>>()?
            }
            "appended" => {
                let data = self.appended.get(whole_attribute(array, "offset")?..).unwrap_or_default();
                let data =
                    if self.is_appended_raw { Cow::Borrowed(data) } else { Cow::Owned(decode_base64(data)) };
                self.binary_numbers(array, &data, count)?
            }
            _ => self.binary_numbers(array, &decode_base64(inline.as_bytes()), count)?,
        };
        if values.len() != count {
            return Err(error_at(
                array,
                format_args!("the array has {} values where {count} are needed", values.len()),
            ));
        }
        Ok(values)
    }

    fn binary_numbers(&self, array: Node, data: &[u8], count: usize) -> Result<Vec<f64>> {
        let kind = array.attribute("type").and_then(NumberType::named);
        let kind = kind.ok_or_else(|| error_at(array, "the array's type is missing or not numeric"))?;
        let damaged = || error_at(array, "the array's data is truncated, damaged or of the wrong length");
        Ok(kind.decode(&self.payload(data, count * kind.width).ok_or_else(damaged)?, self.is_big_endian))
    }

    /// The bytes behind the header, if they are whole and no longer than expected.
    fn payload(&self, mut data: &[u8], expected: usize) -> Option<Vec<u8>> {
        let mut header =
            || usize::try_from(word(data.split_off(..self.header_width)?, self.is_big_endian)).ok();
        let Some(decompress) = self.decompress else {
            let length = header()?;
            return Some(data.get(..length)?.to_vec());
        };
        let (blocks, block_size, _last_size) = (header()?, header()?, header()?);
        let compressed_sizes: Vec<usize> = (0..blocks).map(|_| header()).collect::<Option<_>>()?;
        let mut payload = Vec::new();
        for size in compressed_sizes {
            let missing = expected.checked_sub(payload.len())?;
            payload.extend(decompress(data.split_off(..size)?, block_size.min(missing))?);
        }
        Some(payload)
    }
}

/// Decodes as far as the text is base64. Header and data may each end in their own padding.
fn decode_base64(text: &[u8]) -> Vec<u8> {
    // Some writers leave stale bits in the last symbol before the padding.
    const LENIENT: GeneralPurpose = GeneralPurpose::new(
        &base64::alphabet::STANDARD,
        general_purpose::PAD.with_decode_allow_trailing_bits(true),
    );
    let symbols: Vec<u8> = text.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
    let mut bytes = Vec::new();
    for run in symbols.as_chunks::<4>().0.split_inclusive(|group| group[3] == b'=') {
        let Ok(decoded) = LENIENT.decode(run.as_flattened()) else { break };
        bytes.extend(decoded);
    }
    bytes
}
