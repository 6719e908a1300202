//! Words and mathematics, for plots and tables alike.
//!
//! Mathematics is written as in TeX, but with Unicode symbols: `ε^{−1}‖σ − σ_h‖_0`, `N/\ln N`. Letters are italic,
//! `^` and `_` take one character or a group in braces, and a word after a backslash is upright. A user's text only
//! ever becomes words.

use std::ops::Add;

use super::latex;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Label(Vec<Part>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Part {
    Words(String),
    Math(String),
    /// Between the items of a list.
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    Base,
    Raised,
    Lowered,
}

/// Characters in one style.
#[derive(Debug, PartialEq)]
pub struct Span {
    pub text: String,
    pub is_italic: bool,
    pub level: Level,
}

impl Label {
    pub fn words(text: impl ToString) -> Self {
        let is_unprintable = |symbol: char| symbol.is_control() || matches!(symbol, '\u{FFFE}' | '\u{FFFF}');
        Self::default() + Self(vec![Part::Words(text.to_string().replace(is_unprintable, " "))])
    }

    pub fn math(markup: impl ToString) -> Self {
        Self(vec![Part::Math(markup.to_string())])
    }

    /// Our own words, with mathematics between dollar signs.
    pub fn mixed(text: &str) -> Self {
        Self::alternating(text, '$')
    }

    fn alternating(text: &str, delimiter: char) -> Self {
        let part = |(index, part)| if index % 2 == 0 { Self::words(part) } else { Self::math(part) };
        text.split(delimiter).enumerate().map(part).fold(Self::default(), Add::add)
    }

    /// Joins the labels that are not empty, with commas between them.
    pub fn list(labels: impl IntoIterator<Item = Self>) -> Self {
        let labels = labels.into_iter().filter(|label| !label.is_empty());
        labels.reduce(|list, label| list + Self(vec![Part::Comma]) + label).unwrap_or_default()
    }

    /// The items of a [`list`](Self::list).
    pub fn items(&self) -> Vec<Self> {
        let items = self.0.split(|part| *part == Part::Comma).filter(|item| !item.is_empty());
        items.map(|item| Self(item.to_vec())).collect()
    }

    /// Takes from the lists what all of them have, and returns that.
    pub fn take_shared(lists: &mut [Vec<Self>]) -> Vec<Self> {
        let is_shared = |item: &&Self| lists.iter().all(|list| list.contains(item));
        let shared: Vec<Self> = lists.iter().take(1).flatten().filter(is_shared).cloned().collect();
        lists.iter_mut().for_each(|list| list.retain(|item| !shared.contains(item)));
        shared
    }

    /// As one string, which is how plotters hands a text on. No words hold the character that encloses mathematics.
    pub fn markup(&self) -> String {
        self.written(str::to_owned, |markup| format!("\0{markup}\0"))
    }

    pub fn of_markup(markup: &str) -> Self {
        Self::alternating(markup, '\0')
    }

    fn written(&self, words: fn(&str) -> String, math: fn(&str) -> String) -> String {
        let of_part = |part: &Part| match part {
            Part::Words(text) => words(text),
            Part::Math(markup) => math(markup),
            Part::Comma => ", ".to_owned(),
        };
        self.0.iter().map(of_part).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The pieces between which a line may break. Mathematics stays whole.
    pub fn split_at_spaces(&self) -> Vec<Self> {
        let (mut pieces, mut piece) = (Vec::new(), Self::default());
        for part in &Self::of_markup(&self.markup()).0 {
            let Part::Words(text) = part else {
                piece.0.push(part.clone());
                continue;
            };
            for (index, word) in text.split(' ').enumerate() {
                if index > 0 {
                    pieces.push(std::mem::take(&mut piece));
                }
                piece = piece + word;
            }
        }
        pieces.push(piece);
        pieces.retain(|piece| !piece.is_empty());
        pieces
    }

    /// About so many characters at most, with an ellipsis for the rest.
    pub fn shortened(&self, most: usize) -> Self {
        let (mut kept, mut room) = (Self::default(), most);
        for part in &self.0 {
            let whole = Self(vec![part.clone()]);
            match (room.checked_sub(whole.plain().chars().count()), part) {
                (Some(left), _) => (kept, room) = (kept + whole, left),
                (None, Part::Words(text)) => {
                    return kept + text.chars().take(room).collect::<String>().as_str() + "…";
                }
                (None, _) => return kept + "…",
            }
        }
        kept
    }

    pub fn spans(&self) -> Vec<Span> {
        let of_part = |part: &Part| match part {
            Part::Words(text) => vec![Span { text: text.clone(), is_italic: false, level: Level::Base }],
            Part::Math(markup) => math_spans(markup),
            Part::Comma => Self::words(", ").spans(),
        };
        self.0.iter().flat_map(of_part).collect()
    }

    /// With Unicode's raised and lowered digits where they suffice.
    pub fn plain(&self) -> String {
        let script = |text: String, mark: char, small: &str| {
            let shrink = |symbol| small.chars().nth("0123456789−".chars().position(|known| known == symbol)?);
            let shrunk: Option<String> = text.chars().map(shrink).collect();
            let is_single = text.chars().count() == 1;
            shrunk.unwrap_or(if is_single { format!("{mark}{text}") } else { format!("{mark}({text})") })
        };
        let on_one_level = |spans: &[Span]| {
            let text: String = spans.iter().map(|span| span.text.as_str()).collect();
            match spans[0].level {
                Level::Base => text,
                Level::Raised => script(text, '^', "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"),
                Level::Lowered => script(text, '_', "₀₁₂₃₄₅₆₇₈₉₋"),
            }
        };
        self.spans().chunk_by(|a, b| a.level == b.level).map(on_one_level).collect()
    }

    pub fn latex(&self) -> String {
        self.written(latex::escape, |markup| format!("${}$", latex::math(markup)))
    }
}

/// As matplotlib reads it.
impl serde::Serialize for Label {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let words = |text: &str| text.replace('$', r"\$");
        serializer.serialize_str(&self.written(words, |markup| format!("${}$", latex::math(markup))))
    }
}

fn math_spans(markup: &str) -> Vec<Span> {
    let mut spans: Vec<Span> = Vec::new();
    let (mut level, mut is_in_group, mut is_in_word) = (Level::Base, false, false);
    for symbol in markup.chars() {
        match symbol {
            '^' => level = Level::Raised,
            '_' => level = Level::Lowered,
            '{' => is_in_group = true,
            '}' => (level, is_in_group) = (Level::Base, false),
            '\\' => is_in_word = true,
            _ => {
                is_in_word &= symbol.is_ascii_alphabetic();
                let is_italic = symbol.is_alphabetic() && !is_in_word;
                match spans.last_mut() {
                    Some(last) if (last.is_italic, last.level) == (is_italic, level) => {
                        last.text.push(symbol)
                    }
                    _ => spans.push(Span { text: symbol.to_string(), is_italic, level }),
                }
                if !is_in_group {
                    level = Level::Base;
                }
            }
        }
    }
    spans
}

impl Add for Label {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        for part in other.0 {
            match (self.0.last_mut(), part) {
                (_, Part::Words(text)) if text.is_empty() => {}
                (Some(Part::Words(last)), Part::Words(text)) => *last += &text,
                (_, part) => self.0.push(part),
            }
        }
        self
    }
}

/// Appends words.
impl Add<&str> for Label {
    type Output = Self;

    fn add(self, words: &str) -> Self {
        self + Self::words(words)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mathematics_is_set_in_each_format_and_a_users_text_is_not() {
        let label = Label::mixed("in $ε^{−1}‖σ_h‖_0 N/\\ln N$ of ") + "a_b$^";
        assert_eq!(label.plain(), "in ε⁻¹‖σ_h‖₀ N/ln N of a_b$^");
        assert_eq!(
            label.latex(),
            r"in $\varepsilon ^{-1}\|\sigma _h\|_0 N/\ln N$ of a\_b\$\textasciicircum{}"
        );
        let italic: String =
            label.spans().into_iter().filter(|span| span.is_italic).map(|span| span.text).collect();
        assert_eq!(italic, "εσhNN");
        assert_eq!(label.split_at_spaces().len(), 4);
        assert_eq!(label.shortened(10).plain(), "in …");
    }
}
