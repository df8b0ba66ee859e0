//! A procedure of HeyVL as pWhile, if it is an ordinary probabilistic program.
//!
//! If the claim of the result holds, so does the procedure's. Whatever would need another meaning is refused.

mod claim;
mod expression;
mod lexicon;
mod outline;
mod sampling;
mod scope;
mod statement;
#[cfg(test)]
mod tests;
mod value;

use pslice_syntax::{InputError, Source, Span, Translation};

use self::claim::{Kind, ProcedureSpecification, with_cost};
use self::outline::Outline;
use self::scope::Scope;
use self::statement::Body;
use self::value::States;
use crate::tokens::{Result, Tokens};

/// The procedure called `wanted`, or else the only one with a body.
pub fn translate(source: Source, wanted: Option<&str>) -> std::result::Result<Source, InputError> {
    let _span = tracing::info_span!("import").entered();
    let mut tokens = Tokens::new(&source, lexicon::LEXICON)?;
    let warning = lexicon::comment_past_carriage_return(&tokens);
    let translation = Outline::read(&mut tokens).and_then(|outline| {
        tokens.skip(outline.start_of(wanted)?);
        procedure(&mut tokens, Scope::within(outline.names))
    });
    match translation {
        Ok(mut translation) => {
            warning.into_iter().for_each(|warning| translation.warn(warning));
            Ok(translation.finish(source))
        }
        Err(error) => {
            let mut error = InputError::from(error);
            error.diagnostics.extend(warning);
            Err(error)
        }
    }
}

/// The names of the procedures with a body in the HeyVL `text`, in order. `load` reads the
/// one that its overrides name. Errors call the text `name`.
///
/// ```
/// let text = "proc a() -> () {} proc b() -> () coproc c() -> () {}";
/// assert_eq!(pslice_import::heyvl_procedures("abc.heyvl", text)?, ["a", "c"]);
/// # Ok::<(), pslice_syntax::InputError>(())
/// ```
pub fn heyvl_procedures(name: &str, text: &str) -> std::result::Result<Vec<String>, InputError> {
    let source = Source::new(name, text);
    let outline = Outline::read(&mut Tokens::new(&source, lexicon::LEXICON)?)?;
    Ok(outline.with_body.iter().map(|&(name, _)| name.to_owned()).collect())
}

fn procedure<'a>(tokens: &mut Tokens<'a>, mut scope: Scope<'a>) -> Result<Translation> {
    let mut calculus = "";
    if tokens.eat("@") {
        if !["wp", "wlp", "ert"].contains(&tokens.peek()) {
            return Err(tokens.unsupported(&format!("`@{}`", tokens.peek())));
        }
        calculus = tokens.take();
    }
    let (is_coproc, name) = (tokens.take() == "coproc", tokens.span());
    tokens.name()?;
    parameters(tokens, &mut scope, true)?;
    tokens.expect("->")?;
    parameters(tokens, &mut scope, false)?;
    let claim = ProcedureSpecification::read(tokens, &scope, is_coproc, name)?;

    let length = tokens.past_group(0);
    let has_tick = (0..length).any(|ahead| tokens.ahead(ahead) == "tick");
    let pins = (0..length)
        .any(|ahead| tokens.ahead(ahead) == "@" && tokens.ahead(ahead + 1) == "slice_verify");
    let (kind, pieces) = (claim.kind, Vec::new());
    let mut body = Body {
        tokens,
        scope,
        kind,
        calculus,
        has_tick,
        pins,
        pieces,
        regions: Vec::new(),
        may_exceed_one: false,
        may_not_finish: false,
        indent: 0,
        open_loops: 0,
    };
    forbid(&mut body, &claim.pre.value.undefined, claim.pre.span);
    // The parameters and the outermost declarations share one scope.
    body.statements_in_this_scope()?;
    body.write_regions();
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
        let declaration = scope.read_declaration(tokens)?;
        scope.declare(declaration, are_inputs);
        if tokens.peek() != ")" {
            tokens.expect(",")?;
        }
    }
    Ok(())
}

/// Makes runs go wrong in `states`, for the sake of the clause at `origin`.
fn forbid(body: &mut Body, states: &States, origin: Span) {
    if *states != States::None {
        body.pieces.push((origin, format!("\nassert({});", states.not().text())));
        // For an upper bound on a probability, going wrong would be worth only 1.
        body.may_exceed_one = true;
    }
}

fn header(body: &Body, claim: &ProcedureSpecification, name: Span) -> Translation {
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
    // A run that does not finish is worth 0 only beside a `post` that is never negative.
    let post = claim.post_text(body.may_not_finish);
    let post = if counts_cost { with_cost(&post) } else { post };
    item(claim.pre.span, format!("pre {}", claim.pre_text()));
    item(claim.post.span, format!("post {post}"));
    item(name, format!("bound {}", if is_upper { "upper" } else { "lower" }));
    item(name, "correctness partial".to_owned());
    header
}
