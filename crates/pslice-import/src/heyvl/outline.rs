//! The procedures of a file, found without reading their clauses or bodies.

use pslice_syntax::{Diagnostic, Remedy};
use rustc_hash::FxHashSet;

use super::lexicon::string_length;
use crate::tokens::{Result, Tokens};

pub struct Outline<'a> {
    /// The names of all procedures, with a body or without.
    pub names: FxHashSet<&'a str>,
    /// Each procedure with a body, and the place of its first token.
    pub with_body: Vec<(&'a str, usize)>,
}

impl<'a> Outline<'a> {
    /// Looks at all tokens, and takes none unless it fails.
    pub fn read(tokens: &mut Tokens<'a>) -> Result<Outline<'a>> {
        require_closed_strings(tokens)?;
        let mut outline = Outline { names: FxHashSet::default(), with_body: Vec::new() };
        let (mut head, mut ahead) = (None, 0);
        while !tokens.ahead(ahead).is_empty() {
            match tokens.ahead(ahead) {
                "domain" => {
                    tokens.skip(ahead);
                    return Err(tokens.unsupported("a `domain`"));
                }
                "proc" | "coproc" => {
                    let name = tokens.ahead(ahead + 1);
                    if !outline.names.insert(name) {
                        tokens.skip(ahead + 1);
                        let message = format!("`{name}` is declared twice");
                        return Err(tokens.source.error(tokens.span(), message));
                    }
                    let has_calculus = ahead >= 2 && tokens.ahead(ahead - 2) == "@";
                    head = Some((name, if has_calculus { ahead - 2 } else { ahead }));
                }
                "{" if head.is_some() => outline.with_body.extend(head.take()),
                "@" => {}
                _ if head.is_some() || ahead > 0 && tokens.ahead(ahead - 1) == "@" => {}
                _ => {
                    tokens.skip(ahead);
                    return Err(tokens.unexpected("`proc` or `coproc`"));
                }
            }
            ahead = tokens.past_group(ahead);
        }
        Ok(outline)
    }

    /// The place of the procedure called `wanted`, or else of the only one with a body.
    pub fn start_of(&self, wanted: Option<&str>) -> Result<usize> {
        let names = || {
            Vec::from_iter(self.with_body.iter().map(|(name, _)| format!("`{name}`"))).join(", ")
        };
        match (wanted, &self.with_body[..]) {
            (_, []) => Err(Diagnostic::error("the file has no procedure with a body")),
            (None, [(_, only)]) => Ok(*only),
            (None, _) => {
                Err(Diagnostic::error(format!("the file has several procedures: {}", names()))
                    .suggest(Remedy::NameProcedure))
            }
            (Some(wanted), all) => match all.iter().find(|(name, _)| *name == wanted) {
                Some(&(_, start)) => Ok(start),
                None => Err(Diagnostic::error(format!(
                    "the file has no procedure `{wanted}` with a body, but {}",
                    names()
                ))),
            },
        }
    }
}

/// A string that is not closed runs to the end of the text, so it is the last token.
fn require_closed_strings(tokens: &mut Tokens) -> Result<()> {
    let count = (0..).take_while(|&ahead| !tokens.ahead(ahead).is_empty()).count();
    let last = tokens.ahead(count.saturating_sub(1));
    if !last.starts_with('"') || string_length(last).is_some() {
        return Ok(());
    }
    tokens.skip(count - 1);
    let hint = (last.contains("//") || last.contains("/*"))
        .then(|| "in HeyVL, `//` and `/*` start a comment even inside a string".to_owned());
    Err(tokens.source.error(tokens.span(), "this quote is never closed").maybe_help(hint))
}
