//! The user's text, quoted in a report.

use pslice_syntax::Program;

/// The most names in one list.
const LISTED_NAMES: usize = 40;

/// The names of some variables, as pWhile spells them.
pub fn listed(program: &Program, names: &[impl AsRef<str>]) -> String {
    let spelled = |name: &str| match program.variables().find(|&id| program[id].name == name) {
        Some(id) => program[id].spelling().into_owned(),
        None => name.to_owned(),
    };
    let shown: Vec<_> =
        names.iter().take(LISTED_NAMES).map(|name| spelled(name.as_ref())).collect();
    match names.len() {
        0 => "none".to_owned(),
        count if count > LISTED_NAMES => {
            format!("{}, and {} more", shown.join(", "), count - LISTED_NAMES)
        }
        _ => shown.join(", "),
    }
}

/// `words` in lines of at most `width` characters. A longer word has a line to itself.
pub fn filled<'a>(words: impl Iterator<Item = &'a str>, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in words {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < width => {
                line.extend([" ", word])
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

/// `text` on one line, cut to `length` characters.
pub fn shortened(text: &str, length: usize) -> String {
    let words = text.split_whitespace().flat_map(|word| word.chars().chain([' ']));
    let mut short: Vec<char> =
        words.take(length + 2).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    short.pop();
    if short.len() > length {
        short.truncate(length - 1);
        short.push('…');
    }
    short.into_iter().collect()
}
