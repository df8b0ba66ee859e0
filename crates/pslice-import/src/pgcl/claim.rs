//! The expressions of a claim about a pGCL program, as pWhile.
//!
//! pWhile has no infinity. An upper bound with the summand `[G] * \infty` says nothing where G
//! holds, so that summand becomes `requires !G`, or in an invariant `where !G`.

use pslice_syntax::{Bound, Overrides, Source};

use super::expression::{Expr, PRODUCT, Reader, SUM, Scope, Sort};
use super::lexicon::{INFINITY, LEXICON};
use crate::text::{enclosed, is_enclosed, unwrapped};
use crate::tokens::{Result, Tokens};

/// The name under which a claim reads the sum of the ticks.
pub const COST: &str = "cost";

/// Whether the claim has the name [`COST`] in it.
pub fn mentions_cost(claim: &Overrides) -> bool {
    let mut texts = [&claim.post, &claim.pre, &claim.invariant].into_iter().flatten();
    texts.any(|text| {
        // A text that cannot be read is reported when it is translated.
        Tokens::new(&Source::new("", &**text), LEXICON).is_ok_and(|tokens| tokens.has_ahead(COST))
    })
}

pub fn translate(claim: &Overrides, scope: &Scope) -> Result<Overrides> {
    let mut translated = claim.clone();
    let may_be_infinite = claim.bound == Some(Bound::Upper);
    let plain = |name, text| whole(name, text, scope, |reader| Ok(reader.read(0)?.text));

    let mut covered = Vec::new();
    if let Some(text) = &claim.pre {
        let pre = whole("--pre", text, scope, |reader| bound(reader, may_be_infinite))?;
        translated.pre = Some(pre.value);
        covered = pre.finite_if;
    }
    if let Some(text) = &claim.post {
        translated.post = Some(plain("--post", text)?);
    }
    if let Some(text) = &claim.requires {
        covered.insert(0, plain("--requires", text)?);
    }
    translated.requires = conjunction(&covered);
    if let Some(text) = &claim.invariant {
        let read = |reader: &mut Reader| invariant(reader, may_be_infinite);
        translated.invariant = Some(whole("--invariant", text, scope, read)?);
    }
    let observed = claim.observe.iter().map(|text| plain("--observe", text));
    translated.observe = observed.collect::<Result<_>>()?;
    Ok(translated)
}

/// Reads all of `text`, which messages call `name`.
fn whole<T>(
    name: &str,
    text: &str,
    scope: &Scope,
    read: impl FnOnce(&mut Reader) -> Result<T>,
) -> Result<T> {
    let source = Source::new(name, text);
    let mut tokens = Tokens::new(&source, LEXICON)?;
    let result = read(&mut Reader { tokens: &mut tokens, scope })?;
    if !tokens.peek().is_empty() {
        return Err(tokens.unexpected("an operator"));
    }
    Ok(result)
}

/// An expectation that may be infinite.
struct Extended {
    /// Its value where it is finite.
    value: String,
    /// It is finite where all of these hold.
    finite_if: Vec<String>,
}

/// `I`, or `I where R`.
fn invariant(reader: &mut Reader, may_be_infinite: bool) -> Result<String> {
    let Extended { value, finite_if: mut region } = bound(reader, may_be_infinite)?;
    if reader.tokens.eat("where") {
        region.push(reader.read(0)?.text);
    }
    Ok(match conjunction(&region) {
        Some(region) => format!("{value} where {region}"),
        None => value,
    })
}

fn bound(reader: &mut Reader, may_be_infinite: bool) -> Result<Extended> {
    let mut finite_if = Vec::new();
    if !may_be_infinite || !reader.tokens.has_ahead(INFINITY) {
        return Ok(Extended { value: reader.read(0)?.text, finite_if });
    }
    let value = sum(reader, &mut finite_if)?.text;
    if !matches!(reader.tokens.peek(), "" | "where") {
        return Err(reader.tokens.unexpected("`+` or `-`"));
    }
    Ok(Extended { value, finite_if })
}

/// A sum, with 0 for each infinite summand. Where one is not 0 the whole sum is infinite, as only
/// finite values are taken from it.
fn sum(reader: &mut Reader, finite_if: &mut Vec<String>) -> Result<Expr> {
    let mut sum = reader.chain(SUM, |reader, operator| {
        if operator == "-" { reader.read(PRODUCT) } else { summand(reader, finite_if) }
    })?;
    let text = sum.text.trim_start_matches("0 + ").trim_end_matches(" + 0");
    sum.text = text.to_owned();
    Ok(sum)
}

fn summand(reader: &mut Reader, finite_if: &mut Vec<String>) -> Result<Expr> {
    let factors = factors_ahead(reader.tokens);
    let count = |first| factors.iter().filter(|factor| factor.first == first).count();
    if matches!(factors[..], [Factor { first: "(", has_infinity: true }]) {
        reader.tokens.take();
        let inner = Tokens::nested(reader, |reader| sum(reader, finite_if))?;
        reader.tokens.expect(")")?;
        return Ok(Expr { text: enclosed(&inner.text), ..inner });
    }
    if count(INFINITY) != 1 || count("[") == 0 || count("[") + 1 != factors.len() {
        // Any infinity in it is then refused.
        return reader.read(PRODUCT);
    }
    let mut guards = Vec::new();
    loop {
        if !reader.tokens.eat(INFINITY) {
            reader.tokens.expect("[")?;
            guards.push(reader.read(0)?.text);
            reader.tokens.expect("]")?;
        }
        if !reader.tokens.eat("*") {
            break;
        }
    }
    finite_if.extend(conjunction(&guards).as_deref().map(negation));
    Ok(Expr { text: "0".to_owned(), sort: Sort::Unsigned })
}

/// A token, or a bracket with all that it encloses.
struct Factor<'a> {
    first: &'a str,
    has_infinity: bool,
}

/// The factors of the summand that starts here. None if it has an operator other than `*`.
fn factors_ahead<'a>(tokens: &Tokens<'a>) -> Vec<Factor<'a>> {
    let (mut factors, mut ahead) = (Vec::new(), 0);
    loop {
        let (first, end) = (tokens.ahead(ahead), tokens.past_group(ahead));
        let has_infinity = (ahead..end).any(|place| tokens.ahead(place) == INFINITY);
        factors.push(Factor { first, has_infinity });
        match tokens.ahead(end) {
            "*" => ahead = end + 1,
            "" | "+" | "-" | ")" | "where" => return factors,
            _ => return Vec::new(),
        }
    }
}

fn conjunction(conditions: &[String]) -> Option<String> {
    match conditions {
        [] => None,
        [only] => Some(only.clone()),
        _ => Some(Vec::from_iter(conditions.iter().map(|each| enclosed(each))).join(" && ")),
    }
}

fn negation(condition: &str) -> String {
    match condition.strip_prefix('!') {
        Some(negated) if is_enclosed(negated) => unwrapped(negated).to_owned(),
        _ => format!("!{}", enclosed(condition)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::said;

    /// The upper bound that `options` give, as `pre; requires; invariant`, or the error.
    fn translated(options: &[(&str, &str)]) -> String {
        let mut claim = Overrides::default();
        claim.bound = Some(Bound::Upper);
        for &(name, text) in options {
            let text = Some(text.to_owned());
            match name {
                "pre" => claim.pre = text,
                "post" => claim.post = text,
                "requires" => claim.requires = text,
                "invariant" => claim.invariant = text,
                "lower" => (claim.pre, claim.bound) = (text, None),
                _ => panic!("{name} is no option"),
            }
        }
        let scope =
            ["x", "y", "where"].map(|name| (name.to_owned(), Sort::Unsigned)).into_iter().collect();
        match translate(&claim, &scope) {
            Ok(claim) => {
                let parts = [claim.pre, claim.requires, claim.invariant].into_iter().flatten();
                Vec::from_iter(parts).join("; ")
            }
            Err(error) => said(&error),
        }
    }

    #[test]
    fn an_infinite_summand_narrows_the_claim() {
        for (pre, expected) in [
            ("[x <= 4]*(y + 1) + [not (x <= 4)]*\\infty", "[x <= 4] * (y + 1); x <= 4"),
            ("∞ * [x = 0] + y", "y; !(x = 0)"),
            ("[x = 0] * ∞", "0; !(x = 0)"),
            ("[x = 0] * [y = 0] * ∞ + 10", "10; !((x = 0) && (y = 0))"),
            ("x + [x = 0] * ∞ - 1 + [y = 0] * ∞", "max(x + 0 - 1, 0); (!(x = 0)) && (!(y = 0))"),
            ("(y + ([not (x = 1) & y = 0] * ∞))", "(y + (0)); !(!(x = 1) && y = 0)"),
        ] {
            assert_eq!(translated(&[("pre", pre)]), expected);
        }
        let both = [("pre", "y + [not (x < 3)] * ∞"), ("requires", "x - 1 = 0 || y = 0")];
        assert_eq!(translated(&both), "y; (max(x - 1, 0) = 0 || y = 0) && (x < 3)");
    }

    #[test]
    fn an_invariant_may_have_a_region() {
        for (invariant, expected) in [
            ("x - 1 where x < 3 & y = 0", "max(x - 1, 0) where x < 3 && y = 0"),
            ("where where (where = 1)", "where where (where = 1)"),
            ("y + [3 < x] * ∞", "y where !(3 < x)"),
            ("y + [not (x < 3)] * ∞ where y = 0", "y where (x < 3) && (y = 0)"),
            ("y where", "<where> the text ends where an expression should follow"),
        ] {
            assert_eq!(translated(&[("invariant", invariant)]), expected);
        }
    }

    #[test]
    fn infinity_is_refused_in_any_other_place() {
        for option in [
            ("pre", "∞"),
            ("pre", "x * ∞"),
            ("pre", "[x = 0] * ∞ / 2"),
            ("pre", "1 - [x = 0] * ∞"),
            ("pre", "1 - (1 + [x = 0] * ∞)"),
            ("pre", "[y = 0] * ([x = 0] * ∞)"),
            ("pre", "[x < ∞] * ∞"),
            ("pre", "[x = 0] * ∞ < 1"),
            ("post", "[x = 0] * ∞"),
            ("requires", "x < ∞"),
            ("invariant", "1 where x < ∞"),
            ("lower", "[x = 0] * ∞"),
        ] {
            let found = translated(&[option]);
            assert!(found.starts_with("<∞> infinity is not supported here"), "{option:?}: {found}");
        }
    }
}
