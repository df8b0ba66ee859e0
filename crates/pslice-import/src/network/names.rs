//! The names that each written format allows.

use pslice_network::Network;
use pslice_syntax::Diagnostic;

use crate::format::Format;

const BIF_KEYWORDS: [&str; 8] =
    ["default", "discrete", "network", "probability", "property", "table", "type", "variable"];

/// The words that start a declaration in Hugin's language, and `data`, which pyAgrum reserves too.
const HUGIN_KEYWORDS: [&str; 12] = [
    "class",
    "continuous",
    "data",
    "decision",
    "discrete",
    "function",
    "instance",
    "net",
    "node",
    "potential",
    "temporal",
    "utility",
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Node,
    State,
}

/// Refuses the first name of a node or a state that `format` does not allow.
pub fn check(network: &Network, format: Format) -> Result<(), Diagnostic> {
    let Some((name, owner, rule)) = first_fault(network, format) else { return Ok(()) };
    let owner = owner.map_or("a node".to_owned(), |node| format!("a state of `{node}`"));
    let others = [(Format::Xmlbif, "XMLBIF can, in a .xml file"), (Format::Bif, "a .bif file can")];
    let other = others.into_iter().find(|&(other, _)| first_fault(network, other).is_none());
    Err(Diagnostic::error(format!("this format cannot hold the name `{name}` of {owner}: {rule}"))
        .maybe_help(other.map(|(_, hint)| hint.to_owned())))
}

/// The name, its node if it is a state, and the rule that it breaks.
fn first_fault(network: &Network, format: Format) -> Option<(&str, Option<&str>, &'static str)> {
    network.nodes.iter().find_map(|node| {
        let of_node =
            broken_rule(&node.name, Role::Node, format).map(|rule| (&*node.name, None, rule));
        of_node.or_else(|| {
            node.states.iter().find_map(|state| {
                Some((&**state, Some(&*node.name), broken_rule(state, Role::State, format)?))
            })
        })
    })
}

fn broken_rule(name: &str, role: Role, format: Format) -> Option<&'static str> {
    let is_identifier = |starts: fn(char) -> bool| {
        name.starts_with(starts)
            && name.chars().all(|c| starts(c) || c.is_ascii_digit() || c == '_')
    };
    let is_outside_xml = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    // To GeNIe, all that is not ASCII is a letter. But spaces part the names of parents.
    let is_letter_to_genie =
        |c: char| c.is_ascii_alphabetic() || !c.is_ascii() && !c.is_whitespace();
    Some(match format {
        // To Hugin, an empty label stands for the number of its state.
        _ if name.is_empty() && (role == Role::Node || format == Format::Hugin) => "it is empty",
        _ if name.contains(['\n', '\r', '\0']) => "it has a line break or a NUL",
        Format::Bif if name.contains('"') => "it has a double quote",
        Format::Xmlbif | Format::Xdsl if name.contains(is_outside_xml) => {
            "it has a control character"
        }
        Format::Xmlbif if name != name.trim() => "it starts or ends with a space",
        Format::Xdsl if !is_identifier(is_letter_to_genie) => {
            "GeNIe wants a letter, and then letters, digits or `_`"
        }
        Format::Hugin if role == Role::State => return None,
        Format::Hugin if HUGIN_KEYWORDS.contains(&name) => "it is a keyword",
        Format::Hugin if !is_identifier(|c| c.is_ascii_alphabetic() || c == '_') => {
            "Hugin wants ASCII letters, digits or `_`, and no digit first"
        }
        _ => return None,
    })
}

/// `name` as BIF has it, in quotes unless it is a word that other tools write bare.
pub fn in_bif(name: &str) -> String {
    let is_word =
        !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_-+.<>=".contains(c));
    if is_word && !BIF_KEYWORDS.contains(&name) { name.to_owned() } else { format!("\"{name}\"") }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The formats that allow `name`, by their first letters.
    fn allowing(name: &str, role: Role) -> String {
        let formats =
            [(Format::Bif, 'b'), (Format::Xmlbif, 'x'), (Format::Xdsl, 'g'), (Format::Hugin, 'h')];
        let allows = |&(format, _): &(Format, char)| broken_rule(name, role, format).is_none();
        formats.into_iter().filter(allows).map(|(_, letter)| letter).collect()
    }

    #[test]
    fn each_format_has_its_own_rule() {
        for (name, as_node, as_state) in [
            ("a_1", "bxgh", "bxgh"),
            ("2nd", "bx", "bxh"),
            ("<5", "bx", "bxh"),
            ("a b", "bx", "bxh"),
            ("_a", "bxh", "bxh"),
            ("é", "bxg", "bxgh"),
            ("node", "bxg", "bxgh"),
            ("a\"", "x", "xh"),
            (" a", "b", "bh"),
            ("a\nb", "", ""),
            ("", "", "bx"),
        ] {
            let found = [Role::Node, Role::State].map(|role| allowing(name, role));
            assert_eq!(found, [as_node, as_state], "{name:?}");
        }
    }

    #[test]
    fn a_keyword_of_bif_is_quoted() {
        assert_eq!(["table", "<5", "a b"].map(in_bif), ["\"table\"", "<5", "\"a b\""]);
    }
}
