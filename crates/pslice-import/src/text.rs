//! Small steps on text that the readers of several formats share.

use pslice_syntax::did_you_mean;

/// Indenting without end would make a translation grow with the square of its depth.
const MAX_INDENT: usize = 40;

/// White space, and the invisible characters that editors leave behind.
pub fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}')
}

/// The bytes of `text` before its first line break.
pub fn line_length(text: &str) -> usize {
    text.find(['\n', '\r']).unwrap_or(text.len())
}

/// The offset of the first character of `text`, from `start` on, that does not belong to a run.
pub fn run_end(text: &str, start: usize, belongs: fn(char) -> bool) -> usize {
    text[start..].find(|c| !belongs(c)).map_or(text.len(), |length| start + length)
}

/// The spaces before a line that stands in `depth` blocks.
pub fn indentation(depth: usize) -> String {
    "  ".repeat(depth.min(MAX_INDENT))
}

/// Whether a parenthesis opens `text`, and is the one that closes it.
pub fn is_enclosed(text: &str) -> bool {
    let mut depth = 0;
    for (at, byte) in text.bytes().enumerate() {
        depth += i64::from(byte == b'(') - i64::from(byte == b')');
        if depth == 0 {
            return text.starts_with('(') && at == text.len() - 1;
        }
    }
    false
}

/// `text` in parentheses, unless it has them already.
pub fn enclosed(text: &str) -> String {
    if is_enclosed(text) { text.to_owned() } else { format!("({text})") }
}

/// `text` without the parentheses that enclose all of it, if it has them.
pub fn unwrapped(text: &str) -> &str {
    if is_enclosed(text) { &text[1..text.len() - 1] } else { text }
}

/// A hint that lists the `known` names which `wrong` may be a slip for.
pub fn similar_names<'a>(wrong: &str, known: impl Iterator<Item = &'a str>) -> Option<String> {
    did_you_mean(wrong, known, |name| format!("`{name}`"))
}
