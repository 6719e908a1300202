//! The words and numbers of a mesh file, which may be text or binary.

use std::fmt::Display;
use std::num::NonZeroUsize;
use std::str::FromStr;

use memchr::memmem;

use crate::error::{Error, Result};
use crate::{machine, text};

/// How a binary Gmsh file writes its numbers.
#[derive(Clone, Copy)]
pub struct Binary {
    pub is_big_endian: bool,
    /// Whether a `size_t` has 64 bits.
    pub has_wide_sizes: bool,
}

#[derive(Clone)]
pub struct Cursor<'a> {
    bytes: &'a [u8],
    position: usize,
    /// Where the last word or number began.
    mark: usize,
    /// Whether a word that starts with `#` makes the rest of its line a comment.
    has_comments: bool,
    pub binary: Option<Binary>,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0, mark: 0, has_comments: false, binary: None }
    }

    pub fn with_comments(bytes: &'a [u8]) -> Self {
        Self { has_comments: true, ..Self::new(bytes) }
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

    pub fn truncated(&self, expected: &str) -> Error {
        self.error(format_args!("the file is truncated: it ends where {expected} should be"))
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    pub fn is_at_end(&self) -> bool {
        self.rest().is_empty()
    }

    /// The next run of bytes without white space.
    pub fn word(&mut self) -> Option<&'a [u8]> {
        loop {
            let rest = self.rest().trim_ascii_start();
            let word = rest.split(u8::is_ascii_whitespace).next().filter(|word| !word.is_empty())?;
            self.mark = self.bytes.len() - rest.len();
            self.position = self.mark + word.len();
            if !(self.has_comments && word[0] == b'#') {
                return Some(word);
            }
            self.skip_line();
        }
    }

    pub fn peek(&self) -> Option<&'a [u8]> {
        self.clone().word()
    }

    pub fn has_ahead(&self, word: &str) -> bool {
        memmem::find(self.rest(), word.as_bytes()).is_some()
    }

    /// Moves to the start of the next line, whatever its ending.
    pub fn skip_line(&mut self) {
        let rest = self.rest();
        self.position += match rest.iter().position(|byte| b"\r\n".contains(byte)) {
            Some(end) if rest[end..].starts_with(b"\r\n") => end + 2,
            Some(end) => end + 1,
            None => rest.len(),
        };
    }

    /// What is left of the line, with its ending.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let start = self.position;
        self.skip_line();
        &self.bytes[start..self.position]
    }

    /// Checks that no more numbers follow a list, as they would if its count were too low.
    pub fn expect_keyword(&self) -> Result<()> {
        let mut ahead = self.clone();
        match ahead.word() {
            Some(word) if b"+-.0123456789".contains(&word[0]) => Err(ahead.error(format_args!(
                "the list has more than its count says, from `{}` on",
                text::excerpt(word)
            ))),
            _ => Ok(()),
        }
    }

    pub fn expect(&mut self, expected: &str) -> Result<()> {
        match self.word() {
            Some(word) if word == expected.as_bytes() => Ok(()),
            Some(word) => Err(self.unexpected(expected, word)),
            None => Err(self.truncated(expected)),
        }
    }

    pub fn unexpected(&self, expected: &str, found: &[u8]) -> Error {
        if self.is_at_end() {
            return self.truncated(expected);
        }
        self.error(format_args!("expected {expected}, found `{}`", text::excerpt(found)))
    }

    /// Moves to the start of the next line if binary data is about to begin there.
    pub fn begin_data(&mut self) {
        if self.binary.is_some() {
            self.skip_line();
        }
    }

    /// Moves past a Gmsh section whose contents do not matter, whatever their encoding.
    pub fn skip_section(&mut self, name: &[u8]) -> Result<()> {
        let end = [b"$End", name].concat();
        let offset = memmem::find(self.rest(), &end).ok_or_else(|| self.truncated(&text::excerpt(&end)))?;
        self.position += offset + end.len();
        // The name may have more words.
        self.skip_line();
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

    /// Refuses a claimed count that would not fit in memory. Nothing is ever allocated on its word.
    pub fn approve(&self, count: u64, things: &str) -> Result<u64> {
        const BYTES_EACH: f64 = 80.0;
        let refusal = machine::ensure_memory(
            &format!("the {count} {things} that the header claims"),
            BYTES_EACH * count as f64,
        );
        refusal.map(|()| count).map_err(|cause| Error::TooLarge(format!("{}: {cause}", self.place())))
    }

    /// A count in text, which must be [approved](Self::approve).
    pub fn count(&mut self, things: &str) -> Result<u64> {
        let count = self.parse("a count")?;
        self.approve(count, things)
    }

    /// A point of `dim` coordinates in text.
    pub fn point(&mut self, dim: usize) -> Result<[f64; 3]> {
        let mut point = [0.0; 3];
        for coordinate in &mut point[..dim] {
            *coordinate = self.parse("a coordinate")?;
        }
        Ok(point)
    }

    /// The numbers of so many nodes in text, none of which may be 0.
    pub fn nodes_from_one(&mut self, count: usize) -> Result<Vec<usize>> {
        (0..count).map(|_| self.parse("a node's number, from 1").map(NonZeroUsize::get)).collect()
    }

    /// The next bytes, whatever they are.
    pub fn bytes(&mut self, count: usize, what: &str) -> Result<&'a [u8]> {
        self.mark = self.position;
        let bytes = self.rest().get(..count).ok_or_else(|| self.truncated(what))?;
        self.position += count;
        Ok(bytes)
    }

    /// The next `N` bytes, least significant first.
    fn take<const N: usize>(&mut self, binary: Binary, what: &str) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.bytes(N, what)?);
        if binary.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// Gmsh's `int`.
    pub fn int(&mut self, what: &str) -> Result<i64> {
        match self.binary {
            Some(binary) => Ok(i32::from_le_bytes(self.take(binary, what)?).into()),
            None => self.parse(what),
        }
    }

    /// Gmsh's `size_t`.
    pub fn size(&mut self, what: &str) -> Result<u64> {
        match self.binary {
            Some(binary) if binary.has_wide_sizes => Ok(u64::from_le_bytes(self.take(binary, what)?)),
            Some(binary) => Ok(u32::from_le_bytes(self.take(binary, what)?).into()),
            None => self.parse(what),
        }
    }

    /// Gmsh's `double`.
    pub fn real(&mut self, what: &str) -> Result<f64> {
        match self.binary {
            Some(binary) => Ok(f64::from_le_bytes(self.take(binary, what)?)),
            None => self.parse(what),
        }
    }
}
