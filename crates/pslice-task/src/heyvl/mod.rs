//! The same task in HeyVL, the language of the Caesar verifier.
//!
//! Caesar verifies a `proc` if its `pre` is at most the expected value of its `post` in every
//! initial state, and a `coproc` if it is at least that. The export is a list of procedures that
//! restate pslice's conditions, and that all hold only if the claim is true. What HeyVL cannot say
//! is refused, and never approximated.
//!
//! | file | job |
//! | --- | --- |
//! | `analysis` | What the verifier is asked first: the kind of claim, and the rule for each loop |
//! | `claim` | The procedures for the bounds |
//! | `ranges` | The procedure for the ranges of the expectations |
//! | `region` | The procedures which keep runs in a loop's states |
//! | `termination` | The procedures for variants, and for optional stopping |
//! | `head` | Which loops can be exported |
//! | `procedure` | The heading of a procedure |
//! | `statement` | Its body |
//! | `safety` | The conditions under which a statement does not go wrong |
//! | `expression` | Expressions and expectations |
//! | `term` | HeyVL's types, and the casts between them |
//! | `power` | Functions for symbolic exponents |
//! | `refusal` | The error for what HeyVL cannot say |

mod analysis;
mod claim;
mod expression;
mod head;
mod power;
mod procedure;
mod ranges;
mod refusal;
mod region;
mod safety;
mod statement;
mod term;
mod termination;

use pslice_slicer::Slicer;
use pslice_syntax::{Diagnostic, InputError, Program, StatementId, View};

use self::analysis::Analysis;
use self::claim::ExportedBound;
use self::head::LoopHead;
use self::refusal::{Result, refusal};

/// Each loop's procedures repeat the variables and some statements, so the text can be quadratic.
const MAX_BYTES_FOR_LOOPS: usize = 64 << 20;

/// The text of a HeyVL file with the program and its claim.
pub fn export(program: &Program, slicer: &mut Slicer) -> std::result::Result<String, InputError> {
    let post = program.post()?;
    let observes = |&id: &StatementId| program[id].is_observation();
    if let Some(id) = program.statements().find(observes) {
        return Err(refusal(program, program[id].span, "`observe`").into());
    }
    if let Some(tolerance) = program.tolerance() {
        return Err(refusal(program, program[tolerance].span, "a tolerance").into());
    }
    for statement in program.statements().map(|id| &program[id]) {
        let form = match View::from(statement) {
            View::Assert(_) => "`assert`",
            View::For(_) => "`for`",
            View::Adversary => "`[]`",
            _ if statement.draws.is_empty() => continue,
            _ => "`flip`, `categorical`, or this form of sampling",
        };
        return Err(refusal(program, statement.span, form).into());
    }
    let loops = program.statements().filter(|&id| program[id].is_loop());
    let loops = loops.map(|id| LoopHead::of(program, id)).collect::<Result<Vec<_>>>()?;
    let pre = program.pre().ok_or_else(|| {
        Diagnostic::error("cannot export a claim without `pre` to HeyVL")
            .help("`pslice wp` prints the best one")
    })?;
    let analysis = Analysis::of(program, post, &loops, slicer)?;

    // Caesar slices one procedure at a time. It would take out what only a variant needs.
    let can_be_sliced = loops.iter().all(|head| head.descent.is_none());
    let mut text = String::new();
    for &side in &analysis.sides {
        let claim = ExportedBound { program, post, side };
        text += &claim.on_program(pre, can_be_sliced)?;
        text += &for_each_loop(program, &loops, |head, number| claim.on_loop(head, number))?;
    }
    text += &ranges::procedure(program, pre, post, &loops, &analysis)?;
    text += &region::on_program(program, &loops)?;
    text += &for_each_loop(program, &loops, |head, number| {
        let in_region = region::on_loop(program, head, number, &analysis)?;
        Ok(in_region + &termination::procedures(program, head, number, &analysis)?)
    })?;

    let usage = if can_be_sliced {
        "Slice with: caesar verify --slice-verify FILE"
    } else {
        "Check with: caesar verify FILE"
    };
    let domains = power::domains(program, &text) + term::cast_domain(&text);
    Ok(format!("// {usage}\n{domains}{text}"))
}

/// What `write` gives for each loop and its number, which counts from 1.
fn for_each_loop(
    program: &Program,
    loops: &[LoopHead],
    write: impl Fn(&LoopHead, usize) -> Result<String>,
) -> Result<String> {
    let mut text = String::new();
    for (head, number) in loops.iter().zip(1..) {
        text += &write(head, number)?;
        if text.len() > MAX_BYTES_FOR_LOOPS {
            return Err(refusal(program, program[head.id].span, "this many loops"));
        }
    }
    Ok(text)
}
