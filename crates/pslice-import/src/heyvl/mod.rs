//! A procedure of HeyVL as pWhile, if it is an ordinary probabilistic program.
//!
//! The conditions of the result imply Caesar's. Whatever would need another meaning is refused.

mod claim;
mod expression;
mod lexicon;
mod scope;
mod statement;
#[cfg(test)]
mod tests;
mod value;

use pslice_syntax::{Diagnostic, InputError, Remedy, Source, Span, Translation};

use self::claim::{Claim, Kind};
use self::scope::Scope;
use self::statement::Body;
use self::value::{States, Type};
use crate::text::unwrapped;
use crate::tokens::{Result, Tokens};

/// The procedure called `wanted`, or else the only one with a body.
pub fn translate(source: Source, wanted: Option<&str>) -> std::result::Result<Source, InputError> {
    let _span = tracing::info_span!("import").entered();
    let mut tokens = Tokens::new(&source, lexicon::LEXICON)?;
    go_to_procedure(&mut tokens, wanted)?;
    Ok(procedure(&mut tokens)?.finish(source))
}

fn go_to_procedure(tokens: &mut Tokens, wanted: Option<&str>) -> Result<()> {
    // Each procedure with a body, and the place of its first token.
    let (mut found, mut head, mut ahead) = (Vec::new(), None, 0);
    while !tokens.ahead(ahead).is_empty() {
        match tokens.ahead(ahead) {
            "domain" => {
                tokens.skip(ahead);
                return Err(tokens.unsupported("a `domain`"));
            }
            "proc" | "coproc" => {
                let has_calculus = ahead >= 2 && tokens.ahead(ahead - 2) == "@";
                head =
                    Some((tokens.ahead(ahead + 1), if has_calculus { ahead - 2 } else { ahead }));
            }
            "{" if head.is_some() => found.extend(head.take()),
            "@" => {}
            _ if head.is_some() || ahead > 0 && tokens.ahead(ahead - 1) == "@" => {}
            _ => {
                tokens.skip(ahead);
                return Err(tokens.unexpected("`proc` or `coproc`"));
            }
        }
        ahead = tokens.past_group(ahead);
    }
    let names = found.iter().map(|(name, _)| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    let start = match (wanted, &found[..]) {
        (_, []) => return Err(Diagnostic::error("the file has no procedure with a body")),
        (None, [(_, only)]) => *only,
        (None, _) => {
            return Err(Diagnostic::error(format!("the file has several procedures: {names}"))
                .suggest(Remedy::NameProcedure));
        }
        (Some(wanted), _) => match found.iter().find(|(name, _)| *name == wanted) {
            Some(&(_, start)) => start,
            None => {
                return Err(Diagnostic::error(format!(
                    "the file has no procedure `{wanted}` with a body, but {names}"
                )));
            }
        },
    };
    tokens.skip(start);
    Ok(())
}

fn procedure(tokens: &mut Tokens) -> Result<Translation> {
    let mut calculus = "";
    if tokens.eat("@") {
        if !["wp", "wlp", "ert"].contains(&tokens.peek()) {
            return Err(tokens.unsupported(&format!("`@{}`", tokens.peek())));
        }
        calculus = tokens.take();
    }
    let (is_coproc, name, mut scope) = (tokens.take() == "coproc", tokens.span(), Scope::default());
    tokens.name()?;
    parameters(tokens, &mut scope, true)?;
    tokens.expect("->")?;
    parameters(tokens, &mut scope, false)?;
    let claim = Claim::read(tokens, &scope, is_coproc, name)?;

    let length = tokens.past_group(0);
    let [has_tick, pins] =
        ["tick", "slice_verify"].map(|word| (0..length).any(|ahead| tokens.ahead(ahead) == word));
    let (kind, pieces) = (claim.kind, Vec::new());
    let mut body = Body {
        tokens,
        scope,
        kind,
        calculus,
        has_tick,
        pins,
        pieces,
        may_exceed_one: false,
        indent: 0,
        open_loops: 0,
    };
    forbid(&mut body, &claim.pre.value.undefined, claim.pre.span);
    body.statements()?;
    body.require_finite(&claim.mentioned)?;
    forbid(&mut body, &claim.forbidden(), claim.post.span);

    let mut translation = header(&body, &claim, name);
    for (origin, text) in &body.pieces {
        translation.anchor(*origin);
        translation.push(text);
    }
    translation.push("\n");
    Ok(translation)
}

fn parameters<'a>(tokens: &mut Tokens<'a>, scope: &mut Scope<'a>, are_inputs: bool) -> Result<()> {
    tokens.expect("(")?;
    while !tokens.eat(")") {
        let (span, name, ty) = (tokens.span(), tokens.name()?, read_type(tokens)?);
        if scope.find(name).is_some() {
            return Err(tokens.source.error(span, format!("`{name}` is declared twice")));
        }
        scope.declare(name, ty, are_inputs, span);
        if tokens.peek() != ")" {
            tokens.expect(",")?;
        }
    }
    Ok(())
}

/// A colon and a type.
fn read_type(tokens: &mut Tokens) -> Result<Type> {
    tokens.expect(":")?;
    match (Type::named(tokens.peek()), tokens.peek()) {
        (Some(ty), _) => {
            tokens.take();
            Ok(ty)
        }
        (None, "[") => Err(tokens.unsupported("a list")),
        (None, _) => Err(tokens.unexpected("Bool, UInt, Int, UReal, Real or EUReal")),
    }
}

/// Makes runs go wrong in `states`, for the sake of the clause at `origin`.
fn forbid(body: &mut Body, states: &States, origin: Span) {
    if *states != States::None {
        body.pieces.push((origin, format!("\nassert({});", states.not().text())));
        // For an upper bound on a probability, going wrong would be worth only 1.
        body.may_exceed_one = true;
    }
}

/// `value` with what the run has cost. A claim that mentions `cost` is never one about a probability.
fn with_cost(value: &str) -> String {
    if unwrapped(value) == "0" { "cost".to_owned() } else { format!("{value} + cost") }
}

fn header(body: &Body, claim: &Claim, name: Span) -> Translation {
    let mut header = Translation::default();
    let mut item = |origin: Span, text: String| {
        header.anchor(origin);
        header.push(&(text + ";\n"));
    };
    let mut covered = claim.covered();
    for variable in &body.scope.all {
        let word = if variable.is_input { "param" } else { "var" };
        item(variable.span, format!("{word} {}: {}", variable.name, variable.ty.in_pwhile()));
        covered = covered.and(&variable.typical_states());
    }
    if covered != States::All {
        item(claim.pre.span, format!("requires {}", covered.text()));
    }
    let is_upper = claim.kind == Kind::Upper;
    let counts_cost = body.has_tick || is_upper && body.may_exceed_one;
    let post = if counts_cost { with_cost(&claim.post_text()) } else { claim.post_text() };
    item(claim.pre.span, format!("pre {}", claim.pre_text()));
    item(claim.post.span, format!("post {post}"));
    item(name, format!("bound {}", if is_upper { "upper" } else { "lower" }));
    item(name, "correctness partial".to_owned());
    header
}
