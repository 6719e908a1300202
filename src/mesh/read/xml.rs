//! XML elements and attributes, with errors that name the line.

use roxmltree::Node;

use crate::error::{Error, Result, ensure};

/// The XML parser recurses, and no VTU file is nested nearly this deep.
const DEEPEST_NESTING: usize = 64;

pub fn check_nesting(mut xml: &str) -> Result<()> {
    let mut depth = 0_usize;
    while let Some((_, tag)) = xml.split_once('<') {
        let others = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>"), ("/", ">")];
        if let Some((opening, closing)) = others.into_iter().find(|(opening, _)| tag.starts_with(opening)) {
            depth = depth.saturating_sub(usize::from(opening == "/"));
            xml = tag[opening.len()..].split_once(closing).map_or("", |(_, rest)| rest);
            continue;
        }
        let mut quote = None;
        let ends_tag = |symbol: char| {
            if matches!(symbol, '"' | '\'') && quote.is_none_or(|open| open == symbol) {
                quote = quote.xor(Some(symbol));
            }
            symbol == '>' && quote.is_none()
        };
        let (inside, rest) = tag.split_once(ends_tag).unwrap_or((tag, ""));
        (depth, xml) = (depth + usize::from(!inside.ends_with('/')), rest);
        ensure!(depth <= DEEPEST_NESTING, Mesh, "the XML is nested more than {DEEPEST_NESTING} deep");
    }
    Ok(())
}

/// An error that names the line of `node`.
pub fn error_at(node: Node, message: impl std::fmt::Display) -> Error {
    Error::Mesh(format!("line {}: {message}", node.document().text_pos_at(node.range().start).row))
}

pub fn child<'a>(parent: Node<'a, 'a>, name: &str) -> Result<Node<'a, 'a>> {
    let missing = || error_at(parent, format_args!("<{}> has no <{name}>", parent.tag_name().name()));
    parent.children().find(|node| node.has_tag_name(name)).ok_or_else(missing)
}

/// An attribute that holds a whole number.
pub fn whole_attribute(node: Node, name: &str) -> Result<usize> {
    let value = node.attribute(name).and_then(|text| text.trim().parse().ok());
    value.ok_or_else(|| error_at(node, format_args!("{name} is missing or is not a whole number")))
}
