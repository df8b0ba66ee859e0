//! The body of a procedure.

use pslice_number::Number;
use pslice_syntax::{ExprId, ExprKind, Program, StatementId, Type, VariableId, View, deeper};

use super::expression::{Place, Translator};
use super::head::LoopHead;
use super::procedure::Direction;
use super::refusal::Result;
use super::safety;
use super::term::{HeyType, Term};

/// Deeper blocks are indented no further, which keeps the text linear in the program.
const MAX_INDENT: usize = 40;

/// How a procedure counts the runs of its body.
#[derive(Clone, Copy)]
pub struct Meaning<'a> {
    pub direction: Direction,
    /// Whether a run that goes wrong has the best value, and not the worst.
    pub excuses_wrong_runs: bool,
    /// Whether assignments are marked for Caesar's slicer.
    pub is_sliced: bool,
    /// What a run is worth at the head of a loop.
    pub at_head: &'a dyn Fn(&LoopHead) -> Result<Term>,
}

impl<'a> Meaning<'a> {
    /// The meaning under which a run that goes wrong, or that meets a loop, has the worst value.
    pub fn new(direction: Direction) -> Meaning<'a> {
        let at_head: &dyn Fn(&LoopHead) -> Result<Term> = match direction {
            Direction::AtLeast => &|_| Ok(Direction::AtLeast.worst()),
            Direction::AtMost => &|_| Ok(Direction::AtMost.worst()),
        };
        Meaning { direction, excuses_wrong_runs: false, is_sliced: false, at_head }
    }
}

/// Which runs a body describes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Extent {
    /// Those of a whole block, with its loops.
    Whole,
    /// Those from the head of one loop, which stop at the next head that they meet.
    ToNextLoop,
}

/// The lines of `statements`.
pub fn block(program: &Program, meaning: Meaning, statements: &[StatementId]) -> Result<String> {
    let mut body = Body::new(program, meaning, Extent::Whole);
    body.block(statements)?;
    Ok(body.text)
}

/// The lines of one round of a loop.
pub fn round(program: &Program, meaning: Meaning, head: &LoopHead) -> Result<String> {
    block(program, meaning, &program[head.id].blocks[0].statements)
}

/// The lines that lead from `head` to the next head of a loop, or else to the end of the program.
pub fn from_loop_head(program: &Program, meaning: Meaning, head: &LoopHead) -> Result<String> {
    let mut body = Body::new(program, meaning, Extent::ToNextLoop);
    let guard = body.translator.term(head.guard)?;
    body.line(&format!("if {guard} {{"));
    body.depth += 1;
    body.block(&program[head.id].blocks[0].statements)?;
    body.stop_at(head.id)?;
    body.depth -= 1;
    body.line("} else {");
    body.depth += 1;
    body.all_after(head.id)?;
    body.depth -= 1;
    body.line("}");
    Ok(body.text)
}

/// The lines written so far. They may use the Boolean `coin`, which the procedure declares.
struct Body<'a> {
    program: &'a Program,
    translator: Translator<'a>,
    meaning: Meaning<'a>,
    extent: Extent,
    text: String,
    depth: usize,
    temporaries: usize,
}

impl<'a> Body<'a> {
    fn new(program: &'a Program, meaning: Meaning<'a>, extent: Extent) -> Body<'a> {
        let translator = Translator { program, place: Place::Statement };
        let text = String::new();
        Body { program, translator, meaning, extent, text, depth: 1, temporaries: 0 }
    }

    fn line(&mut self, text: &str) {
        self.text += &"    ".repeat(self.depth.min(MAX_INDENT));
        self.text += text;
        self.text.push('\n');
    }

    fn block(&mut self, block: &[StatementId]) -> Result<()> {
        for &id in block {
            if self.extent == Extent::ToNextLoop && self.program[id].is_loop() {
                return self.stop_at(id);
            }
            deeper(|| self.statement(id))?;
        }
        Ok(())
    }

    fn indented(&mut self, opening: &str, block: &[StatementId]) -> Result<()> {
        self.line(opening);
        self.depth += 1;
        self.block(block)?;
        self.depth -= 1;
        Ok(())
    }

    /// Ends a run at the head of the loop `id`. Assuming the worst gives all that follows the best
    /// value, and `assert` takes the worse of that and the value at the head.
    fn stop_at(&mut self, id: StatementId) -> Result<()> {
        let value = (self.meaning.at_head)(&LoopHead::of(self.program, id)?)?;
        let direction = self.meaning.direction;
        self.line(&format!("{}assert {value};", direction.prefix()));
        self.line(&format!("{}assume {};", direction.prefix(), direction.worst()));
        Ok(())
    }

    /// What runs after the statement `id`, up to the head of the loop that holds it.
    fn all_after(&mut self, mut id: StatementId) -> Result<()> {
        let program = self.program;
        while let Some(parent) = program[id].parent {
            for block in &program[parent].blocks {
                self.rest_of(&block.statements, id)?;
            }
            if program[parent].is_loop() {
                return self.stop_at(parent);
            }
            id = parent;
        }
        self.rest_of(program.body(), id)
    }

    /// The statements of `block` that follow `id`, if it is one of them.
    fn rest_of(&mut self, block: &[StatementId], id: StatementId) -> Result<()> {
        // Statements are numbered as they are written.
        match block.binary_search_by_key(&id.index(), |other| other.index()) {
            Ok(place) => self.block(&block[place + 1..]),
            Err(_) => Ok(()),
        }
    }

    fn statement(&mut self, id: StatementId) -> Result<()> {
        let program = self.program;
        let statement = &program[id];
        self.require(safety::all_defined(self.translator, &statement.operands())?);
        match View::from(statement) {
            View::Skip => {}
            View::Assign(updates) => self.assignment(updates)?,
            View::Tick { amount, cost, .. } => self.tick(cost, amount)?,
            View::Uniform(target, low, high) => {
                // `unif` takes only natural literals.
                let draw = format!("unif(0, {})", high - low);
                let offset = self.temporary(HeyType::UInt, &draw);
                self.assign(target, &Term::number(low).infix("+", offset));
            }
            View::Bernoulli(target, chance) => {
                let chances = self.probabilities(&[chance], "<=")?;
                let coin = self.flip(&chances[0]);
                let is_bool = program[target].ty == Type::Bool;
                self.assign(target, &if is_bool { coin } else { coin.indicator() });
            }
            View::Observe(_) | View::Assert(_) | View::For(_) | View::Adversary => {
                unreachable!("`export` has refused it")
            }
            View::If(guard) => {
                let guard = self.translator.term(guard)?;
                self.indented(&format!("if {guard} {{"), &statement.blocks[0].statements)?;
                self.indented("} else {", &statement.blocks[1].statements)?;
                self.line("}");
            }
            View::Choice(weights) => self.choice(id, weights)?,
            View::While(..) => {
                let head = LoopHead::of(program, id)?;
                let guard = self.translator.term(head.guard)?;
                self.line(&format!("@invariant({})", (self.meaning.at_head)(&head)?));
                self.indented(&format!("while {guard} {{"), &statement.blocks[0].statements)?;
                self.line("}");
            }
        }
        Ok(())
    }

    fn assignment(&mut self, updates: &[(VariableId, ExprId)]) -> Result<()> {
        let program = self.program;
        let mut values = Vec::new();
        for &(target, expr) in updates {
            let ty = &program[target].ty;
            let mut value = self.translator.term(expr)?;
            // The checker has seen to it that a constant fits.
            if !matches!(program[expr].kind, ExprKind::Number(_) | ExprKind::Symbol(_)) {
                self.require(safety::in_type(&value, ty));
            }
            if HeyType::holding(ty) == HeyType::UInt {
                value = self.narrowed(expr, HeyType::UInt)?;
            }
            // All values are read before any is stored.
            if updates.len() > 1 {
                value = self.temporary(HeyType::holding(ty), &value.text);
            }
            values.push(value);
        }
        for (&(target, _), value) in updates.iter().zip(&values) {
            self.assign(target, value);
        }
        Ok(())
    }

    /// Adds `amount` to `cost`. A tick is pinned, so it is not marked for Caesar's slicer.
    fn tick(&mut self, cost: VariableId, amount: ExprId) -> Result<()> {
        let term = self.translator.term(amount)?;
        if term.ty.is_signed() {
            self.require(Some(term.compare(">=", Term::natural(0))));
        }
        let amount = self.narrowed(amount, HeyType::UReal)?;
        let cost = self.translator.variable(cost);
        self.line(&format!("{cost} = {};", cost.clone().infix("+", amount)));
        Ok(())
    }

    /// A chain of coins, each of which picks its arm from those that are left.
    fn choice(&mut self, id: StatementId, weights: &[ExprId]) -> Result<()> {
        let program = self.program;
        let chances = self.probabilities(weights, "==")?;
        let arms = &program[id].blocks;
        let last = arms.len() - 1;
        for place in 0..last {
            let chance = match place {
                0 => chances[0].clone(),
                _ => self.share_of_first(&weights[place..], &chances[place..]),
            };
            let coin = self.flip(&chance);
            self.indented(&format!("if {coin} {{"), &arms[place].statements)?;
            self.line("} else {");
            self.depth += 1;
        }
        self.block(&arms[last].statements)?;
        for _ in 0..last {
            self.depth -= 1;
            self.line("}");
        }
        Ok(())
    }

    /// The first weight over the sum of all, or 0 if all are 0. `terms` are the weights in HeyVL.
    fn share_of_first(&self, weights: &[ExprId], terms: &[Term]) -> Term {
        let constants: Option<Vec<&Number>> =
            weights.iter().map(|&weight| self.program[weight].kind.as_number()).collect();
        if let Some(constants) = constants {
            return Term::number(&(constants[0] / &constants.iter().copied().sum()));
        }
        let first = terms[0].clone();
        let is_zero = first.clone().compare("==", Term::natural(0));
        Term::ite(&is_zero, Term::natural(0), first.over(Term::sum(terms.to_vec())))
    }

    /// The weights as arguments of `flip`, which checks nothing itself. Their sum must stand in
    /// `relation` to 1.
    fn probabilities(&mut self, weights: &[ExprId], relation: &str) -> Result<Vec<Term>> {
        // The checker has seen to constant weights.
        if weights.iter().any(|&weight| self.program[weight].kind.as_number().is_none()) {
            self.require(safety::are_probabilities(self.translator.terms(weights)?, relation));
        }
        let mut chances = Vec::new();
        for &weight in weights {
            chances.push(self.narrowed(weight, HeyType::UReal)?);
        }
        Ok(chances)
    }

    /// `expr` as a term that fits the unsigned type `ty`. It must have been asserted not to be
    /// negative, or the assumption below would be false, and so prove anything.
    fn narrowed(&mut self, expr: ExprId, ty: HeyType) -> Result<Term> {
        if let Some(term) = self.translator.truncated(expr)? {
            return Ok(term);
        }
        // HeyVL has no narrowing cast. `havoc` takes the worst of all values, and `assume` leaves
        // only the right one. A bare `var` is not enough: it has one unknown value for all runs,
        // and a run that needs another would pass the claim for nothing.
        let copy = self.fresh(ty);
        self.line(&format!("var {copy}: {ty};"));
        let direction = self.meaning.direction;
        let value = self.translator.term(expr)?;
        let is_right =
            direction.embed(format!("{} == {value}", copy.clone().unified_with(value.ty)));
        self.line(&format!("{}havoc {copy};", direction.prefix()));
        self.line(&format!("{}assume {is_right};", direction.prefix()));
        Ok(copy)
    }

    /// Ends the runs that fail `condition`, which have gone wrong.
    fn require(&mut self, condition: Option<Term>) {
        let Some(condition) = condition else { return };
        let Meaning { direction, excuses_wrong_runs, .. } = self.meaning;
        let word = if excuses_wrong_runs { "assume" } else { "assert" };
        self.line(&format!("{}{word} {};", direction.prefix(), direction.embed(condition)));
    }

    fn flip(&mut self, chance: &Term) -> Term {
        self.line(&format!("coin = flip({chance});"));
        Term::new("coin", HeyType::Bool)
    }

    fn assign(&mut self, target: VariableId, value: &Term) {
        let mark = if self.meaning.is_sliced { "@slice_verify() " } else { "" };
        self.line(&format!("{mark}{} = {value};", self.translator.variable(target)));
    }

    /// Declares a new variable with a value.
    fn temporary(&mut self, ty: HeyType, value: &str) -> Term {
        let temporary = self.fresh(ty);
        self.line(&format!("var {temporary}: {ty} = {value};"));
        temporary
    }

    fn fresh(&mut self, ty: HeyType) -> Term {
        self.temporaries += 1;
        Term::new(format!("t{}", self.temporaries), ty)
    }
}
