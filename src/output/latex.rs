//! Any text as LaTeX that pdflatex sets with its default fonts.

/// The Greek alphabet from α to ω, with the final sigma.
#[rustfmt::skip]
const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "varepsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu", "xi",
    "o", "pi", "rho", "varsigma", "sigma", "tau", "upsilon", "varphi", "chi", "psi", "omega",
];
/// From Α to Ω. Many are written as Latin letters, and one place is empty.
#[rustfmt::skip]
const CAPITAL_GREEK: [&str; 25] = [
    "A", "B", "Gamma", "Delta", "E", "Z", "H", "Theta", "I", "K", "Lambda", "M", "N", "Xi", "O", "Pi", "P", "Sigma",
    "Sigma", "T", "Upsilon", "Phi", "X", "Psi", "Omega",
];
/// The Latin letters up to U+017F that the default font encoding lacks.
const MISSING_LATIN: &str = "ÐðÞþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ";

/// The markup of a [`Label`](super::label::Label)'s mathematics, as LaTeX without the dollar signs.
pub fn math(markup: &str) -> String {
    let translate = |symbol: char| match symbol {
        'α'..='ω' => format!("\\{} ", GREEK[symbol as usize - 'α' as usize]),
        '∇' => "\\nabla ".to_owned(),
        '‖' => "\\|".to_owned(),
        '≤' => "\\le ".to_owned(),
        '≥' => "\\ge ".to_owned(),
        '×' => "\\times ".to_owned(),
        '·' => "\\cdot ".to_owned(),
        '−' => "-".to_owned(),
        _ => symbol.to_string(),
    };
    markup.chars().map(translate).collect::<String>().replace("  ", " ").trim_end().to_owned()
}

/// A character that cannot be set is given by its code, as `[U+7DB2]`.
pub fn escape(text: &str) -> String {
    let greek = |names: [&str; 25], place: u32| match names[place as usize] {
        latin if latin.len() == 1 => latin.to_owned(),
        name => format!("$\\{name}$"),
    };
    let escape = |symbol: char| match symbol {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{symbol}"),
        '\\' => "\\textbackslash{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '<' | '>' | '|' => format!("${symbol}$"),
        // After a line break, these would be read as its options.
        '[' | ']' | '*' => format!("{{{symbol}}}"),
        'α'..='ω' => greek(GREEK, u32::from(symbol) - u32::from('α')),
        'Α'..='Ω' => greek(CAPITAL_GREEK, u32::from(symbol) - u32::from('Α')),
        'ϵ' => "$\\varepsilon$".to_owned(),
        'µ' => "$\\mu$".to_owned(),
        '−' => "$-$".to_owned(),
        '×' => "$\\times$".to_owned(),
        '⋅' | '·' => "$\\cdot$".to_owned(),
        '†' => "\\dag{}".to_owned(),
        '‡' => "\\ddag{}".to_owned(),
        '°' => "$^\\circ$".to_owned(),
        '²' => "$^2$".to_owned(),
        '³' => "$^3$".to_owned(),
        '⁴' => "$^4$".to_owned(),
        _ if symbol.is_control() || symbol.is_whitespace() => " ".to_owned(),
        ' '..='~' | '–' | '—' | '‘' | '’' | '“' | '”' | '…' => symbol.to_string(),
        'À'..='ſ' if symbol.is_alphabetic() && !MISSING_LATIN.contains(symbol) => symbol.to_string(),
        _ => format!("{{[}}U+{:04X}{{]}}", u32::from(symbol)),
    };
    text.chars().map(escape).collect()
}
