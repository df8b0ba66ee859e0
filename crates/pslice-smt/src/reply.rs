//! Reads a solver's replies with rsmt2's parser.

use pslice_number::Number;
use rsmt2::SmtRes;
use rsmt2::parse::{ExprParser, SmtParser, ValueParser};

use crate::Answer;
use crate::process::Failure;

/// `Some(true)` for `sat`, `Some(false)` for `unsat`, and `None` for `unknown`.
pub(crate) fn satisfiability(reply: &str) -> Result<Option<bool>, Failure> {
    if reply == "timeout" {
        return Err(Failure::Late);
    }
    let line = checked(reply, reply.chars().all(char::is_alphabetic))?;
    let mut parser = SmtParser::of_str(&line);
    match parser.check_sat() {
        Ok(answer) if parser.buff_rest().trim().is_empty() => Ok(answer),
        _ => Err(Failure::nonsense(reply)),
    }
}

pub(crate) fn model(reply: &str) -> Result<Answer, Failure> {
    let line = checked(reply, is_list_of_pairs(reply))?;
    let pairs: Vec<((), Option<Number>)> =
        SmtParser::of_str(&line).get_values(Values, ()).map_err(|_| Failure::nonsense(reply))?;
    Ok(match pairs.into_iter().map(|((), value)| value).collect() {
        Some(values) => Answer::Sat(values),
        None => Answer::Unknown(
            "gave a model with irrational values, which cannot be checked exactly".to_owned(),
        ),
    })
}

/// The reply as a line that is safe for rsmt2, whose parser takes each character for one byte
/// and panics at a closing parenthesis that it does not expect.
fn checked(reply: &str, well_shaped: bool) -> Result<String, Failure> {
    if reply.starts_with("(error") {
        Err(Failure::Refused(crate::process::quoted(reply)))
    } else if reply.is_ascii() && well_shaped {
        Ok(format!("{reply}\n"))
    } else {
        Err(Failure::nonsense(reply))
    }
}

/// Whether the text has the shape `((a b) (c d) ...)`, without comments or quotes.
fn is_list_of_pairs(text: &str) -> bool {
    let (mut depth, mut members) = (0, 0);
    for token in text.replace('(', " ( ").replace(')', " ) ").split_whitespace() {
        match (token, depth) {
            (")", 0) => return false,
            (")", 2) if std::mem::take(&mut members) != 2 => return false,
            (")", _) => depth -= 1,
            ("(", _) => {
                members += usize::from(depth == 2);
                depth += 1;
            }
            (_, ..2) => return false,
            _ => members += usize::from(depth == 2),
        }
    }
    depth == 0 && !text.contains(['|', ';', '"'])
}

#[derive(Clone, Copy)]
struct Values;

impl ExprParser<(), (), &str> for Values {
    fn parse_expr(self, _: &str, (): ()) -> SmtRes<()> {
        Ok(())
    }
}

impl ValueParser<Option<Number>, &str> for Values {
    fn parse_value(self, text: &str) -> SmtRes<Option<Number>> {
        Ok(rational(text))
    }
}

/// Solvers differ in where they put a minus sign, and in whether they write `1` or `1.0`.
fn rational(text: &str) -> Option<Number> {
    let words = || {
        text.split(|c: char| c.is_whitespace() || c == '(' || c == ')')
            .filter(|word| !word.is_empty())
    };
    let numbers = words().filter(|word| !["-", "/"].contains(word)).map(|word| word.parse().ok());
    let size = match &numbers.collect::<Option<Vec<Number>>>()?[..] {
        [whole] => whole.clone(),
        [above, below] => above / below,
        _ => return None,
    };
    Some(if words().filter(|&word| word == "-").count() % 2 == 1 { -&size } else { size })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_solver_spelling_of_a_number_is_read() {
        let third = Number::fraction(-1, 3);
        let reply = "((a (- (/ 1.0 3.0)))\n (b (/ (- 1) 3)) (c 2) (d (- 2.0)))";
        let values = vec![third.clone(), third, 2.into(), (-2).into()];
        assert_eq!(model(reply).ok(), Some(Answer::Sat(values)));
        assert!(matches!(
            model("((y (root-obj (+ (* 2 (^ x 2)) (- 1)) 1)))"),
            Ok(Answer::Unknown(_))
        ));
    }

    #[test]
    fn only_whole_words_are_answers() {
        assert_eq!(satisfiability("unsat").ok(), Some(Some(false)));
        for reply in ["unsatisfied", "unsat sat", "sät", ")", "(error \"no\")"] {
            assert!(satisfiability(reply).is_err(), "{reply}");
        }
    }

    #[test]
    fn stray_parentheses_and_bars_are_refused_without_a_panic() {
        let mut replies = vec![String::new()];
        for _ in 0..8 {
            replies = replies
                .iter()
                .flat_map(|reply| ["(", ")", "1 ", "|"].map(|token| format!("{reply}{token}")))
                .collect();
            for reply in &replies {
                assert!(satisfiability(reply).is_err(), "{reply}");
                assert!(
                    model(reply).is_err() || reply.starts_with("()") || reply.starts_with("((")
                );
            }
        }
        assert!(model("((a))").is_err());
    }
}
