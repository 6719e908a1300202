//! The words and numbers of a Gmsh file, which may be text or binary.

use std::fmt::Display;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::text;

#[derive(Clone, Copy)]
pub struct Binary {
    pub is_big_endian: bool,
    /// Whether a `size_t` has 64 bits.
    pub has_wide_sizes: bool,
}

pub struct Cursor<'a> {
    bytes: &'a [u8],
    position: usize,
    /// Where the last word or number began.
    mark: usize,
    pub binary: Option<Binary>,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0, mark: 0, binary: None }
    }

    /// Where the last word or number stands.
    pub fn place(&self) -> String {
        match self.binary {
            Some(_) => format!("byte {}", self.mark),
            None => format!("line {}", text::line_at(self.bytes, self.mark)),
        }
    }

    pub fn error(&self, message: impl Display) -> Error {
        Error::Mesh(format!("{}: {message}", self.place()))
    }

    fn truncated(&self, expected: &str) -> Error {
        self.error(format_args!("the file is truncated: it ends where {expected} should be"))
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    /// The next run of bytes without white space.
    pub fn word(&mut self) -> Option<&'a [u8]> {
        let rest = self.rest().trim_ascii_start();
        let word = rest.split(u8::is_ascii_whitespace).next().filter(|word| !word.is_empty())?;
        self.mark = self.bytes.len() - rest.len();
        self.position = self.mark + word.len();
        Some(word)
    }

    pub fn expect(&mut self, expected: &str) -> Result<()> {
        match self.word() {
            Some(word) if word == expected.as_bytes() => Ok(()),
            Some(word) => Err(self.unexpected(expected, word)),
            None => Err(self.truncated(expected)),
        }
    }

    pub fn unexpected(&self, expected: &str, found: &[u8]) -> Error {
        if self.rest().is_empty() {
            return self.truncated(expected);
        }
        self.error(format_args!("expected {expected}, found `{}`", text::excerpt(found)))
    }

    /// Moves to the start of the next line if binary data is about to begin there.
    pub fn begin_data(&mut self) {
        if self.binary.is_some() {
            self.position += text::find(self.rest(), b"\n").map_or(self.rest().len(), |offset| offset + 1);
        }
    }

    /// Moves past a section whose contents do not matter, whatever their encoding.
    pub fn skip_section(&mut self, name: &[u8]) -> Result<()> {
        let end = [b"$End", name].concat();
        let offset = text::find(self.rest(), &end).ok_or_else(|| self.truncated(&text::excerpt(&end)))?;
        self.position += offset + end.len();
        Ok(())
    }

    /// A number written as text, even in a binary file.
    pub fn parse<T: FromStr>(&mut self, what: &str) -> Result<T> {
        let word = self.word().ok_or_else(|| self.truncated(what))?;
        str::from_utf8(word)
            .ok()
            .and_then(|word| word.parse().ok())
            .ok_or_else(|| self.unexpected(what, word))
    }

    /// The next `N` bytes, least significant first.
    fn take<const N: usize>(&mut self, binary: Binary, what: &str) -> Result<[u8; N]> {
        self.mark = self.position;
        let mut bytes = *self.rest().first_chunk::<N>().ok_or_else(|| self.truncated(what))?;
        self.position += N;
        if binary.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// The format's `int`.
    pub fn int(&mut self, what: &str) -> Result<i64> {
        match self.binary {
            Some(binary) => Ok(i32::from_le_bytes(self.take(binary, what)?).into()),
            None => self.parse(what),
        }
    }

    /// The format's `size_t`.
    pub fn size(&mut self, what: &str) -> Result<u64> {
        match self.binary {
            Some(binary) if binary.has_wide_sizes => Ok(u64::from_le_bytes(self.take(binary, what)?)),
            Some(binary) => Ok(u32::from_le_bytes(self.take(binary, what)?).into()),
            None => self.parse(what),
        }
    }

    /// The format's `double`.
    pub fn real(&mut self, what: &str) -> Result<f64> {
        match self.binary {
            Some(binary) => Ok(f64::from_le_bytes(self.take(binary, what)?)),
            None => self.parse(what),
        }
    }
}
