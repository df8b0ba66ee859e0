//! Hints for those who write pWhile with the habits of another language.

use crate::lexer;

const COUNTED_LOOP: &str =
    "a counted loop is written `for i in 0..9 { ... }`, with both ends included";

/// Advice for one who wrote `found` after the words `before`, where one of `expected` should stand.
pub fn hint(before: &[&str], found: &str, expected: &[&str]) -> Option<String> {
    if let Some(hint) = missing_construct(before, found, expected) {
        return Some(hint.to_owned());
    }
    let previous = before.last().copied().unwrap_or_default();
    let wants = |token| expected.contains(&token);
    let is_keyword = |word| lexer::keyword(word).is_some();
    let as_name = |word| format!("`{word}` is a keyword; to use it as a name, put it in backticks");
    match found {
        _ if found == "and" || previous == "and" => Some("\"and\" is written `&&`".to_owned()),
        _ if found == "or" || previous == "or" => Some("\"or\" is written `||`".to_owned()),
        _ if previous == "not" => Some("\"not\" is written `!`".to_owned()),
        _ if previous == "for" => Some(COUNTED_LOOP.to_owned()),
        "{" if wants("..") => Some(COUNTED_LOOP.to_owned()),
        "[" if previous == "]" && wants("var") => {
            Some("an array is declared `var a[3]: int[0..9];`".to_owned())
        }
        ")" if previous == "(" => {
            Some("chance is written `flip(P)` or `x ~ uniform(LOW, HIGH)`".to_owned())
        }
        "+" | "-" | "*" if wants(":=") => {
            Some(format!("an update is written `{previous} := {previous} {found} ...`"))
        }
        "else" => Some("`else` must directly follow the `}` of an `if`".to_owned()),
        ":=" if is_keyword(previous) => Some(as_name(previous)),
        ":=" if wants("=") => {
            Some("`:=` only assigns; to compare or to define, write `=`".to_owned())
        }
        _ if wants(":=") && ["int", "nat", "bool", "real"].contains(&previous) => {
            Some(format!("a declaration is written `var {found}: {previous};`"))
        }
        _ if wants(":=") => {
            let starters = [
                "var", "param", "const", "pre", "post", "while", "observe", "choose", "requires",
                "tick",
            ];
            let near = starters.into_iter().filter(|_| previous.len() > 2);
            crate::did_you_mean(previous, near, |word| format!("`{word}`"))
        }
        _ if is_keyword(found) && wants("name") && !wants("skip") => Some(as_name(found)),
        _ => None,
    }
}

/// What to write in place of a construct that pWhile lacks.
fn missing_construct(before: &[&str], found: &str, expected: &[&str]) -> Option<&'static str> {
    let (wants, follows) = (|token| expected.contains(&token), |word| before.contains(&word));
    Some(match (before, found) {
        (_, "do") if wants("skip") => {
            "there is no `do .. while`; set a flag before a `while`, and compute it in the body"
        }
        ([.., "assume"], _) if wants(":=") => {
            "`observe(G)` discards runs, and `requires G` narrows the initial states"
        }
        ([.., "break" | "continue"], _) if wants(":=") => {
            "a loop is left only by its guard; set a flag that the guard reads"
        }
        ([.., "return"], _) if wants(":=") => "what is measured at the end is written `post E`",
        ([.., "pre" | "post"], "<=" | ">=" | "=" | "<" | ">") => {
            "write `pre E`, and choose the side with `bound lower`, `bound upper` or `bound exact`"
        }
        ([.., "="], ">") => "\"G implies H\" is written `!G || H`",
        ([.., earlier], "if") if wants("number") && !wants("skip") && *earlier != "if" => {
            "a conditional value is written `G ? A : B`"
        }
        ([.., ":", "int" | "nat" | "real" | "bool", "[", _], "]") => {
            "an array is declared `var a[3]: int;`, and a range `var x: int[0..9];`"
        }
        ([.., "]"], "[") if follows("var") && wants(":") => {
            "an array has one index; write `a[i * N + j]`"
        }
        (_, "=" | ":=") if follows("var") && follows(":") && wants("skip") => {
            "a declaration gives no value; assign it in the body, or write `const N = E`"
        }
        (_, ",") if follows("const") && wants("]") => "a table is written `const T = (1, 2, 3)`",
        ([.., "}"], "[") if wants("skip") => {
            "a choice has two blocks; nest them as in `{ A } [] { { B } [] { C } }`, or use `choose`"
        }
        (_, "[") if follows(":=") && wants("skip") => {
            "a choice is written `{ x := 1 } [1/2] { x := 2 }`, with braces on each side"
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use crate::Source;
    use crate::testing::said;

    #[test]
    fn a_construct_that_is_missing_is_named() {
        for (text, words) in [
            ("do { x := 1 } while (x > 0)", "no `do .. while`"),
            ("assume(x > 0)", "`observe(G)`"),
            ("while (true) { break }", "set a flag"),
            ("return x", "`post E`"),
            ("pre <= 0.5", "`bound upper`"),
            ("post a => b", "`!G || H`"),
            ("x := if c then 1 else 2", "`G ? A : B`"),
            ("var a: int[N];", "`var a[3]: int;`"),
            ("var m[3][3]: int;", "one index"),
            ("var x: int = 0;", "assign it in the body"),
            ("const T = [0.1, 0.2];", "`const T = (1, 2, 3)`"),
            ("{ } [] { } [] { }", "nest them"),
            ("x := 1 [1/2] x := 2", "braces on each side"),
        ] {
            let mut errors = Vec::new();
            crate::parse::file(&Source::new("test.pw", text), &mut errors);
            assert!(said(&errors).contains(words), "{text}: {}", said(&errors));
        }
    }
}
