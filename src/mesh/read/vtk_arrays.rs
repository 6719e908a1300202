//! The arrays of VTK's legacy format. Their numbers are text, or big-endian bytes from the next line on.

use super::cursor::Cursor;
use super::vtk_number::{NumberType, indices, word};
use crate::error::Result;

#[derive(Clone)]
pub struct Arrays<'a> {
    pub cursor: Cursor<'a>,
    pub is_binary: bool,
}

impl Arrays<'_> {
    /// The next word in capitals.
    pub fn keyword(&mut self) -> Option<String> {
        self.cursor.word().map(|word| String::from_utf8_lossy(&word[..word.len().min(40)]).to_uppercase())
    }

    /// Passes over the next word if it is this one, in any case.
    pub fn eat(&mut self, keyword: &str) -> bool {
        let is_next = self.cursor.peek().is_some_and(|word| word.eq_ignore_ascii_case(keyword.as_bytes()));
        is_next && self.cursor.word().is_some()
    }

    pub fn one_of(&mut self, choices: &[&str]) -> Result<String> {
        let expected = choices.join(" or ");
        match self.keyword() {
            Some(word) if choices.contains(&word.as_str()) => Ok(word),
            Some(word) => Err(self.cursor.unexpected(&expected, word.as_bytes())),
            None => Err(self.cursor.truncated(&expected)),
        }
    }

    pub fn number_type(&mut self) -> Result<NumberType> {
        let name = self.keyword().unwrap_or_default();
        NumberType::named(&name).ok_or_else(|| self.cursor.unexpected("a type of number", name.as_bytes()))
    }

    pub fn numbers(&mut self, count: u64, kind: NumberType) -> Result<Vec<f64>> {
        let numbers = if self.is_binary {
            self.cursor.skip_line();
            kind.decode(self.cursor.bytes(count as usize * kind.width, "the end of an array")?, true)
        } else {
            (0..count).map(|_| self.cursor.parse("a number")).collect::<Result<_>>()?
        };
        self.cursor.expect_keyword().or_else(|surplus| {
            // In a field, the next array's name may start with a digit too.
            let mut ahead = self.clone();
            ahead.cursor.word();
            ahead.skip_field_array().map_err(|_| surplus)
        })?;
        Ok(numbers)
    }

    pub fn indices(&mut self, count: u64, kind: NumberType) -> Result<Vec<usize>> {
        indices(self.numbers(count, kind)?).map_err(|value| {
            self.cursor.error(format_args!("the array that ends here holds {value}, which is not an index"))
        })
    }

    /// The bytes of `COLOR_SCALARS`, which text gives as shares of 255.
    pub fn colours(&mut self, count: u64) -> Result<Vec<usize>> {
        let scale = if self.is_binary { 1.0 } else { 255.0 };
        Ok(self.numbers(count, NumberType::BYTE)?.iter().map(|x| (scale * x).round() as usize).collect())
    }

    /// Passes over an array of a `FIELD`, whose name has been read: its sizes, its type, its values and its metadata.
    pub fn skip_field_array(&mut self) -> Result<()> {
        let components = self.cursor.count("components")?;
        let count = components.saturating_mul(self.cursor.count("tuples")?);
        let count = self.cursor.approve(count, "values")?;
        if self.eat("string") || self.eat("utf8_string") {
            self.cursor.skip_line();
            (0..count).try_for_each(|_| self.skip_string())?;
        } else if self.eat("variant") {
            (0..=count).for_each(|_| self.cursor.skip_line());
        } else {
            let bits = if self.eat("bit") { 1 } else { 8 * self.number_type()?.width as u64 };
            if self.is_binary {
                self.cursor.skip_line();
                self.cursor.bytes((count * bits).div_ceil(8) as usize, "the end of an array")?;
            } else {
                (0..count).try_for_each(|_| self.cursor.parse::<f64>("a number").map(drop))?;
            }
        }
        self.skip_metadata(components);
        Ok(())
    }

    /// As text, a string is a line. Otherwise it follows its length, whose two highest bits tell how wide that is.
    fn skip_string(&mut self) -> Result<()> {
        if !self.is_binary {
            self.cursor.skip_line();
            return Ok(());
        }
        let first = self.cursor.bytes(1, "a string")?[0];
        let rest = self.cursor.bytes((8 >> (first >> 6)) - 1, "a string")?;
        let length = word(&[&[first & 0x3F], rest].concat(), true);
        self.cursor.bytes(length as usize, "the end of a string").map(drop)
    }

    /// Metadata ends with an empty line. Before that, a component without a name has one too.
    pub fn skip_metadata(&mut self, components: u64) {
        if !self.eat("METADATA") {
            return;
        }
        self.cursor.skip_line();
        while let line @ [_, ..] = self.cursor.rest_of_line().trim_ascii() {
            if line.eq_ignore_ascii_case(b"COMPONENT_NAMES") {
                (0..components).for_each(|_| self.cursor.skip_line());
            }
        }
    }
}
