//! Which loops can be exported, and the states at their heads.

use pslice_syntax::{
    AverageVariant, Correctness, ExprId, Program, Span, StatementId, Variant, View,
};

use super::expression::{Place, Translator};
use super::refusal::{Result, refusal};
use super::safety;
use super::term::Term;

/// The guard and the annotation of a loop that can be exported.
pub struct LoopHead {
    pub id: StatementId,
    pub guard: ExprId,
    pub invariant: ExprId,
    pub region: Option<ExprId>,
    /// Why the loop ends, if the claim says that it does.
    pub descent: Option<Descent>,
}

/// A termination argument.
pub struct Descent {
    pub variant: ExprId,
    pub rule: Rule,
    /// Where the variant's clause is written.
    pub span: Span,
    pub terminates_from: Option<ExprId>,
}

/// How a variant falls.
#[derive(Clone, Copy)]
pub enum Rule {
    Bounded { low: ExprId, high: ExprId, chance: ExprId },
    OnAverage { step: ExprId },
}

impl LoopHead {
    pub fn of(program: &Program, id: StatementId) -> Result<LoopHead> {
        let refuse = |what| refusal(program, program[id].span, what);
        let View::While(guard, Some(annotation)) = View::from(&program[id]) else {
            return Err(refuse("a loop with no invariant").help("`pslice annotate` may find one"));
        };
        let translator = Translator { program, place: Place::Statement };
        if safety::all_defined(translator, &[guard])?.is_some() {
            return Err(refuse("a loop whose guard can divide by zero"));
        }
        let (invariant, region) = (annotation.invariant, annotation.region);
        let head = LoopHead { id, guard, invariant, region, descent: None };
        if program.correctness() == Correctness::Partial {
            return Ok(head);
        }

        let refuse_total = |which| {
            let what = format!("the total correctness of a loop {which}");
            refusal(program, program[id].span, &what)
                .help("--partial exports its invariant alone, for a probability or an upper bound")
        };
        // The procedures for a variant take a round to be free of loops.
        if program.within(id).any(|inner| inner != id && program[inner].is_loop()) {
            return Err(refuse_total("that holds another"));
        }
        let (variant, rule, span) = match (&annotation.variant, annotation.average_variant) {
            (&Some((Variant::Bounded { value, low, high, chance }, span)), _) => {
                (value, Rule::Bounded { low, high, chance }, span)
            }
            (Some((Variant::Unbounded { .. }, _)), _) => {
                return Err(refuse_total("with `variant V by D with probability P`"));
            }
            (None, Some(AverageVariant { value, step, span, .. })) => {
                (value, Rule::OnAverage { step }, span)
            }
            (None, None) => return Err(refuse_total("with no variant")),
        };
        let terminates_from = annotation.terminates_from;
        Ok(LoopHead { descent: Some(Descent { variant, rule, span, terminates_from }), ..head })
    }

    /// That the loop's `where` holds.
    pub fn in_region(&self, translator: Translator) -> Result<Option<Term>> {
        self.region.map(|region| translator.term(region)).transpose()
    }

    /// That the annotation speaks of the state: it is in the region, and the loop ends from it if
    /// it must.
    pub fn is_claimed(&self, translator: Translator) -> Result<Option<Term>> {
        let ends = self.descent.as_ref().and_then(|descent| descent.terminates_from);
        let ends = ends.map(|states| translator.term(states)).transpose()?;
        Ok(safety::all_of([self.in_region(translator)?, ends]))
    }

    /// That the annotation speaks of the state, and the loop goes round again.
    pub fn is_running(&self, translator: Translator) -> Result<Option<Term>> {
        Ok(safety::all_of([self.is_claimed(translator)?, Some(translator.term(self.guard)?)]))
    }
}
