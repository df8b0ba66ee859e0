//! The heading of a procedure: its variables, and the states that it covers.

use std::collections::HashSet;

use pslice_syntax::Program;

use super::expression::{Place, Translator};
use super::refusal::Result;
use super::safety;
use super::term::{CAST_INPUTS, HeyType, Term};

/// What a procedure says of the expected value of its `post`, beside its `pre`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    AtLeast,
    AtMost,
}

impl Direction {
    /// What turns `proc`, `assert`, `assume` and `havoc` into the words for this direction.
    pub fn prefix(self) -> &'static str {
        if self == Direction::AtLeast { "" } else { "co" }
    }

    /// The value that is worst for the claim.
    pub fn worst(self) -> Term {
        if self == Direction::AtLeast { Term::natural(0) } else { Term::infinity() }
    }

    /// The value that is best for the claim where `condition` holds, and elsewhere the worst.
    pub fn embed(self, condition: impl std::fmt::Display) -> Term {
        let negation = if self == Direction::AtLeast { "" } else { "!" };
        Term::new(format!("{negation}?({condition})"), HeyType::UReal)
    }
}

/// The states from which a procedure runs, within the program's types.
pub enum Start {
    /// The initial states that the claim covers.
    Initial,
    /// Those that meet a condition on the inputs, with parameters that the claim covers.
    Given(Option<Term>),
}

pub struct Procedure {
    pub name: String,
    pub direction: Direction,
    pub start: Start,
    /// A term of [`Place::Entry`].
    pub pre: Term,
    /// It may read the inputs too.
    pub post: Term,
    pub body: String,
}

impl Procedure {
    pub fn text(self, program: &Program) -> Result<String> {
        let Procedure { name, direction, start, pre, post, body } = self;
        let at_entry = Translator { program, place: Place::Entry };
        let later = Translator { program, place: Place::Annotation };
        let given = match start {
            Start::Initial => is_initial(at_entry)?,
            Start::Given(given) => safety::all_of([parameters_are_covered(program)?, given]),
        };
        let heading =
            assumptions(at_entry, direction, given) + &format!("    pre {pre}\n    post {post}\n");
        let in_heading = words(&heading);

        let mut inputs = Vec::new();
        let mut outputs = Vec::new();
        let mut copies = String::new();
        for id in program.variables() {
            let input = at_entry.variable(id);
            if program[id].is_param {
                inputs.push(input);
                continue;
            }
            // An output starts with any value of its HeyVL type. That will do, unless the heading
            // speaks of that value, which it can do only through an input.
            let output = later.variable(id);
            if in_heading.contains(&*input.text) {
                copies += &format!("    {output} = {input};\n");
                inputs.push(input);
            }
            outputs.push(output);
        }
        inputs.extend(witnesses(program, &heading));
        let rest = format!("{heading}{{\n    var coin: Bool;\n{copies}{body}}}\n");
        Ok(with_signature(direction, &name, inputs, &outputs, &rest))
    }
}

/// A procedure with no statements, which says that `conditions` hold in every state. They are terms
/// of [`Place::Annotation`].
pub fn in_every_state(program: &Program, name: &str, conditions: &[Term]) -> Result<String> {
    if conditions.is_empty() {
        return Ok(String::new());
    }
    let translator = Translator { program, place: Place::Annotation };
    let mut text = assumptions(translator, Direction::AtLeast, parameters_are_covered(program)?);
    for condition in conditions {
        text += &format!("    post ?({condition})\n");
    }
    text += "{}\n";
    let mut inputs: Vec<Term> = program.variables().map(|id| translator.variable(id)).collect();
    inputs.extend(witnesses(program, &text));
    Ok(with_signature(Direction::AtLeast, name, inputs, &[], &text))
}

/// That the state is one of the initial states which the claim covers.
pub fn is_initial(translator: Translator) -> Result<Option<Term>> {
    let program = translator.program;
    let is_free = |cost| translator.variable(cost).compare("==", Term::natural(0));
    let required = program.requires().map(|requires| translator.term(requires)).transpose()?;
    Ok(safety::all_of([program.cost().map(is_free), required]))
}

/// What `requires` says of the parameters, which holds at every point: some initial state meets it.
/// As that is assumed, further inputs can stand for the state.
fn parameters_are_covered(program: &Program) -> Result<Option<Term>> {
    let mut mentioned = program.mentioned(Vec::from_iter(program.requires()));
    if !mentioned.iter().any(|&id| program[id].is_param) {
        return Ok(None);
    }
    mentioned.retain(|&id| !program[id].is_param);
    mentioned.sort_by_key(|id| id.index());
    mentioned.dedup();
    let witness = Translator { program, place: Place::Witness };
    let in_types =
        mentioned.iter().map(|&id| safety::in_type(&witness.variable(id), &program[id].ty));
    Ok(safety::all_of(in_types.chain([is_initial(witness)?])))
}

/// The inputs of [`parameters_are_covered`] that `heading` reads.
fn witnesses(program: &Program, heading: &str) -> Vec<Term> {
    let (witness, words) = (Translator { program, place: Place::Witness }, words(heading));
    let variables = program.variables().filter(|&id| !program[id].is_param);
    variables.map(|id| witness.variable(id)).filter(|input| words.contains(&*input.text)).collect()
}

fn words(text: &str) -> HashSet<&str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').collect()
}

/// The lines that confine a procedure to the program's types, and to `given`.
fn assumptions(translator: Translator, direction: Direction, given: Option<Term>) -> String {
    let conditions = [safety::state_in_types(translator), given].into_iter().flatten();
    conditions.map(|condition| format!("    pre {}\n", direction.embed(condition))).collect()
}

/// Puts the first line of a procedure before `rest`.
fn with_signature(
    direction: Direction,
    name: &str,
    mut inputs: Vec<Term>,
    outputs: &[Term],
    rest: &str,
) -> String {
    for (input, ty) in CAST_INPUTS {
        if rest.contains(input) {
            inputs.push(Term::new(input, ty));
        }
    }
    let (inputs, outputs) = (declarations(&inputs), declarations(outputs));
    format!("\n{}proc {name}({inputs}) -> ({outputs})\n{rest}", direction.prefix())
}

fn declarations(variables: &[Term]) -> String {
    let declare = |variable: &Term| format!("{variable}: {}", variable.ty);
    variables.iter().map(declare).collect::<Vec<_>>().join(", ")
}
