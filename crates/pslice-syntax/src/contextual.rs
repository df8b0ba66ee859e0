//! Words that are keywords only where no name could stand.
//!
//! Stored programs may use these words as names, and must read as they always did. Between two
//! statements, or after a complete expression, a name can only begin an assignment or a sampling.
//! So a word that stands there and begins neither was always an error, and is free to be a keyword.

use rustc_hash::FxHashSet;

use crate::lexer::{Lexed, Token};
use crate::spelling::unquote_name;

fn keyword(word: &str) -> Option<Token> {
    Some(match word {
        "requires" => Token::Requires,
        "tick" => Token::Tick,
        "where" => Token::Where,
        "on" => Token::On,
        "for" => Token::For,
        "assert" => Token::Assert,
        _ => return None,
    })
}

/// Turns the names that serve as keywords into those. `text` starts at `offset` in its source, and
/// `is_file` tells a file, which starts with a statement, from an expression.
pub fn mark_keywords(lexed: &mut Lexed, text: &str, offset: usize, is_file: bool) {
    use Token::*;
    let tokens = &mut lexed.tokens;
    // For each open brace, whether it is that of a `choose`, where weights stand and not
    // statements.
    let mut holds_weights = Vec::new();
    let mut may_start_statement = is_file;
    let mut previous = None;
    for place in 0..tokens.len() {
        let (start, token, end) = tokens[place];
        let next = tokens.get(place + 1).map(|&(_, next, _)| next);
        let begins_assignment = matches!(next, Some(Assign | Comma | Tilde | Equal));
        if token == Name && may_start_statement && !begins_assignment {
            tokens[place].1 = match keyword(&text[start - offset..end - offset]) {
                // No `[` follows these keywords, so this assigns an element of an array.
                Some(Tick | On | For | Assert) if next == Some(OpenBracket) => Name,
                word => word.unwrap_or(Name),
            };
        }
        if previous == Some(Bound) && &text[start - offset..end - offset] == "within" {
            tokens[place].1 = Within;
        }
        match token {
            OpenBrace => holds_weights.push(previous == Some(Choose)),
            CloseBrace => drop(holds_weights.pop()),
            _ => {}
        }
        may_start_statement = match tokens[place].1 {
            // In `terminates from T` and `with probability P`, an expression follows the name.
            Name => !matches!(previous, Some(Terminates | With)),
            OpenBrace | CloseBrace => holds_weights.last() != Some(&true),
            Number | String | True | False | CloseParen | CloseBracket | Semicolon | Skip => true,
            _ => false,
        };
        previous = Some(token);
    }
}

/// Turns each `[` that starts an index into [`Token::OpenIndex`].
///
/// After a name a `[` was always an error, except in a type, and between a guard and its loop's body,
/// as in `while x < n [I]`. There it is an index only if the name is that of an array or a table.
pub fn mark_indices(lexed: &mut Lexed, text: &str, offset: usize) {
    use Token::*;
    let tokens = &mut lexed.tokens;
    let word = |&(start, _, end): &(usize, Token, usize)| {
        unquote_name(&text[start - offset..end - offset])
    };
    let (mut indexed, mut is_in_loop_head) = (FxHashSet::default(), false);
    for place in 1..tokens.len() {
        let [before, previous] =
            [2, 1].map(|back| place.checked_sub(back).map(|earlier| tokens[earlier].1));
        is_in_loop_head = previous == Some(While) || is_in_loop_head && previous != Some(OpenBrace);
        if previous != Some(Name) {
            continue;
        }
        let name = word(&tokens[place - 1]);
        if before == Some(Const) && starts_table(&tokens[place + 1..]) {
            indexed.insert(name);
        }
        let is_type = before == Some(Colon) && ["int", "nat", "real", "bool"].contains(&name);
        if tokens[place].1 == OpenBracket
            && !is_type
            && (!is_in_loop_head || indexed.contains(name))
        {
            tokens[place].1 = OpenIndex;
            indexed.insert(name);
        }
    }
}

/// Whether `tokens` start with parentheses that have a comma directly in them.
fn starts_table(tokens: &[(usize, Token, usize)]) -> bool {
    let mut depth = 0;
    for &(_, token, _) in tokens {
        match token {
            Token::OpenParen => depth += 1,
            Token::CloseParen => depth -= 1,
            Token::Comma if depth == 1 => return true,
            _ => {}
        }
        if depth <= 0 {
            break;
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Asserts that the words which become keywords are just those that are written after a `#`.
    fn check(marked: &str) {
        let text = marked.replace('#', " ");
        let mut lexed = crate::lexer::tokenize(&text, 0);
        mark_keywords(&mut lexed, &text, 0, true);
        for (start, token, end) in lexed.tokens {
            if keyword(&text[start..end]).is_some() {
                assert_eq!(token != Token::Name, marked[..start].ends_with('#'), "{marked}");
            }
        }
    }

    #[test]
    fn a_word_is_a_keyword_only_where_a_name_never_could_stand() {
        check("#requires requires > 0 post tick #tick(tick) tick := 1");
        check("x := requires requires, tick := tick, on on ~ bernoulli(1/2)");
        check("while on invariant where #where where variant on by on #on average { #tick(1) }");
        check("while b invariant 1 terminates from where variant 1 by 1 with probability on { }");
        check("var on[2]: bool #requires [on[0]] = 1 on[0] := true tick[0] ~ bernoulli(1/2)");
        check("#for for in 1..assert { #assert(for > 0) assert := for }");
        check("choose { tick * 1: { #tick(1) } requires - 1: { }, on: { } } #tick(2)");
    }
}
