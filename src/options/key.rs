//! How an option is written on the command line and in a study, and how it is read.

use clap::ValueEnum;
use clap::builder::PossibleValue;

use crate::error::{Error, Result};

/// All that the command line and a study need to know of a key, but for its type.
#[derive(Default)]
pub struct Syntax {
    /// The flag, without its dashes.
    pub name: &'static str,
    /// Other spellings that a study accepts.
    pub aliases: &'static [&'static str],
    /// What the help calls the value. A switch has none.
    pub placeholder: Option<&'static str>,
    pub help: String,
    /// Whether the help is this key's own, and not that of its field.
    pub has_own_help: bool,
    /// All the values, if they can be listed.
    pub choices: Vec<PossibleValue>,
    pub is_path: bool,
    /// Whether the flag may be given several times. Its values are then joined by semicolons.
    pub is_repeatable: bool,
    /// Whether a later flag replaces an earlier one, so that a report's flags can be added to any command.
    pub is_overridable: bool,
    /// A key without which this one means nothing.
    pub needs: Option<&'static str>,
    /// A word that stands for leaving the option out.
    unset: Option<&'static str>,
}

/// A name, and the way from a text to a `T`.
pub struct Key<T> {
    syntax: Syntax,
    read: Read<T>,
}

/// A key that sets a field of an `S`.
pub struct Setter<S> {
    pub field: &'static str,
    pub syntax: Syntax,
    pub set: Set<S>,
}

type Read<T> = Box<dyn Fn(&str) -> Result<T>>;
type Set<S> = Box<dyn Fn(&mut S, &str) -> Result<()>>;

impl<T: 'static> Key<T> {
    pub fn new(
        name: &'static str,
        placeholder: &'static str,
        read: impl Fn(&str) -> Result<T> + 'static,
    ) -> Self {
        Self {
            syntax: Syntax { name, placeholder: Some(placeholder), ..Syntax::default() },
            read: Box::new(read),
        }
    }

    /// Adds other spellings for a study.
    pub fn also(mut self, aliases: &'static [&'static str]) -> Self {
        self.syntax.aliases = aliases;
        self
    }

    pub fn help(mut self, help: &str) -> Self {
        (self.syntax.help, self.syntax.has_own_help) = (help.to_owned(), true);
        self
    }

    pub fn one_of(mut self, choices: &[&'static str]) -> Self {
        self.syntax.choices = choices.iter().map(PossibleValue::new).collect();
        self
    }

    pub fn repeatable(mut self) -> Self {
        self.syntax.is_repeatable = true;
        self
    }

    pub fn overridable(mut self) -> Self {
        self.syntax.is_overridable = true;
        self
    }

    pub fn needs(mut self, other: &'static str) -> Self {
        self.syntax.needs = Some(other);
        self
    }

    /// Lets a word stand for the default, so that a study can list that beside other values.
    pub fn or_unset(mut self, word: &'static str) -> Self {
        self.syntax.unset = Some(word);
        if !self.syntax.choices.is_empty() {
            self.syntax.choices.push(PossibleValue::new(word).hide(true));
        }
        self
    }

    /// `assign` gets `None` for the default.
    pub fn setter<S: 'static>(
        self,
        field: &'static str,
        doc: &[&str],
        assign: fn(&mut S, Option<T>),
    ) -> Setter<S> {
        let Self { mut syntax, read } = self;
        if !syntax.has_own_help {
            let first_paragraph = doc.iter().take_while(|line| !line.is_empty());
            syntax.help = first_paragraph.copied().collect::<String>().trim().to_owned();
        }
        let (unset, is_choice) = (syntax.unset, !syntax.choices.is_empty());
        let set = move |all: &mut S, text: &str| {
            let value = match unset {
                Some(word) if text.eq_ignore_ascii_case(word) => None,
                Some(word) if is_choice => {
                    Some(read(text).map_err(|cause| Error::Invalid(format!("{cause}, {word}")))?)
                }
                _ => Some(read(text)?),
            };
            assign(all, value);
            Ok(())
        };
        Setter { field, syntax, set: Box::new(set) }
    }
}

impl Key<f64> {
    pub fn number(name: &'static str, placeholder: &'static str) -> Self {
        Self::new(name, placeholder, number)
    }

    /// Refuses the numbers that `check` refuses.
    pub fn checked(self, check: fn(f64) -> Result<()>) -> Self {
        let read = move |text: &str| match (number(text), text.parse().map(check)) {
            (Err(not_finite), Ok(Err(range))) => Err(Error::Invalid(format!("{not_finite}: {range}"))),
            (_, Ok(Err(range))) => Err(range),
            (value, _) => value,
        };
        Self { syntax: self.syntax, read: Box::new(read) }
    }
}

impl Key<usize> {
    pub fn whole(name: &'static str, placeholder: &'static str) -> Self {
        Self::new(name, placeholder, read_whole)
    }
}

impl Key<bool> {
    /// A flag without a value on the command line, and `true` or `false` in a study.
    pub fn switch(name: &'static str) -> Self {
        Self { syntax: Syntax { name, ..Syntax::default() }, read: Box::new(read_switch) }
    }
}

impl Key<String> {
    /// A text that may name a file.
    pub fn path(name: &'static str, placeholder: &'static str) -> Self {
        let mut key = Self::new(name, placeholder, |text| Ok(text.to_owned()));
        key.syntax.is_path = true;
        key
    }
}

impl<T: ValueEnum + 'static> Key<T> {
    pub fn choice(name: &'static str, placeholder: &'static str) -> Self {
        let mut key = Self::new(name, placeholder, read_choice);
        key.syntax.choices = T::value_variants().iter().filter_map(T::to_possible_value).collect();
        key
    }
}

impl<S: 'static> Setter<S> {
    /// A key of studies alone.
    pub fn new(
        name: &'static str,
        field: &'static str,
        set: impl Fn(&mut S, &str) -> Result<()> + 'static,
    ) -> Self {
        Self { field, syntax: Syntax { name, ..Syntax::default() }, set: Box::new(set) }
    }

    /// This key as one of a larger struct that holds an `S`.
    pub fn within<Outer: 'static>(self, part: fn(&mut Outer) -> &mut S) -> Setter<Outer> {
        let Self { field, syntax, set } = self;
        Setter { field, syntax, set: Box::new(move |outer, text| set(part(outer), text)) }
    }
}

fn number(text: &str) -> Result<f64> {
    let finite = text.parse().ok().filter(|value: &f64| value.is_finite());
    finite.ok_or_else(|| Error::Invalid(format!("`{text}` is not a finite number")))
}

/// The name of a choice, as it is typed.
pub fn name_of(choice: &impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

/// Coordinates with commas between them.
pub fn read_point(text: &str) -> Result<Vec<f64>> {
    let coordinates: Result<Vec<f64>, _> = text.split(',').map(|part| part.trim().parse()).collect();
    coordinates.map_err(|_| Error::Invalid(format!("`{text}` is not a point such as 0.5,0.25")))
}

/// It may be written as a float, such as `1e3`.
pub fn read_whole(text: &str) -> Result<usize> {
    let as_float = number(text).ok().filter(|value| value.fract() == 0.0 && (0.0..1e15).contains(value));
    let whole = text.parse().ok().or(as_float.map(|value| value as usize));
    whole.ok_or_else(|| Error::Invalid(format!("`{text}` is not a whole number")))
}

pub fn read_switch(text: &str) -> Result<bool> {
    text.to_lowercase().parse().map_err(|_| Error::Invalid(format!("`{text}` is not true or false")))
}

pub fn read_choice<T: ValueEnum>(text: &str) -> Result<T> {
    let names = || T::value_variants().iter().map(name_of).collect::<Vec<_>>().join(", ");
    T::from_str(text, true).map_err(|_| Error::Invalid(format!("`{text}` is not one of {}", names())))
}
