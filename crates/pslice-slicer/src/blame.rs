//! Puts failures into the user's terms.

use pslice_expectation::{Interrupt, NotFinite, State, Store, Var};
use pslice_number::Number;
use pslice_syntax::{
    Correctness, Diagnostic, Portion, Program, Severity, StatementKind, Type, Value, counted,
};
use pslice_vcgen::{
    Condition, ConditionKind, Goal, Labelling, LoopRule, MAX_STATES, Obligation, Obstacle, Result,
    Sense, Specification,
};

use crate::prover::{Check, Prover};
use crate::{Counterexample, Status, Verification};

/// The steps for finding out whether the claim or only its proof has failed.
const JUDGING_STEPS: u64 = 2_000_000;
/// The steps for finding a run that goes wrong.
const FAULT_STEPS: u64 = 50_000;
const UNROLLINGS: [u32; 6] = [1, 2, 4, 8, 16, 32];
/// The most variables that a message lists.
const SHOWN_VALUES: usize = 12;

pub(crate) fn describe_obstacle(program: &Program, obstacle: Obstacle) -> Diagnostic {
    let Obstacle::Unsolvable(id, fault) = obstacle else {
        let hint = matches!(obstacle, Obstacle::Interrupt(Interrupt::Memory(_)))
            .then(|| "--memory raises the budget".into());
        return Diagnostic::error(obstacle.to_string()).maybe_help(hint).into_warning();
    };
    let (NotFinite::Unbounded(var) | NotFinite::TooMany(var)) = fault;
    let name = program
        .variables()
        .nth(var.index())
        .map_or("a variable", |variable| &program[variable].name);
    let cause = match fault {
        NotFinite::Unbounded(_) => {
            format!("`{name}` can take infinitely many values while the guard holds")
        }
        NotFinite::TooMany(_) => {
            format!("it has more than {MAX_STATES} states, and `{name}` has the most values")
        }
    };
    let variant = match program.correctness() {
        Correctness::Total => " variant V in LOW..HIGH with probability P",
        Correctness::Partial => "",
    };
    let guard = program[id]
        .operands()
        .first()
        .map_or("G", |&guard| program.source().snippet(program[guard].span));
    let warning = program
        .source()
        .error(program[id].span, format!("this loop cannot be solved exactly: {cause}"));
    let warning =
        warning.help(format!("annotate it: `while ({guard}) invariant I{variant} {{ ... }}`"));
    let warning = warning
        .help(format!("or give `{name}` a small range that it never leaves, as in `int[0..9]`"));
    warning.maybe_help(program.source().conversion_hint()).into_warning()
}

impl Prover<'_> {
    /// `condition` of `portion`, or of the whole program, fails in `state`.
    pub fn counterexample(
        &mut self,
        condition: &Condition,
        state: &State,
        portion: Option<&Portion>,
    ) -> Counterexample {
        let (promised, mut given) = sides(self.store(), condition, state);
        if condition.kind == ConditionKind::Pre {
            given = self.conditional_value(condition.sense, state, portion).unwrap_or(given);
        }
        let store = &self.generator.store;
        let mentioned = store.variables_of(condition.entailment.parts().chain(condition.quantity));
        let quantity = condition.quantity.and_then(|quantity| store.evaluate(quantity, state));
        let message = sentence(
            condition,
            &self.place(&mentioned, state),
            contrast(condition, &promised, &given, quantity),
        );
        let (left, right) = condition.sense.order(promised, given);
        Counterexample { state: self.named_state(&mentioned, state), left, right, message }
    }

    /// A failure of `portion` whose condition has the values of `state` put in already.
    pub fn failure_from(
        &mut self,
        condition: &Condition,
        state: &State,
        portion: &Portion,
    ) -> String {
        let (program, store) = (self.program(), &self.generator.store);
        let read = crate::dependency::initial_reads(program, portion);
        let mut variables: Vec<Var> = read.into_iter().map(|id| self.generator.var(id)).collect();
        variables.sort_by_key(|&var| state.get(var).is_none());
        let (promised, given) = sides(store, condition, state);
        // With observations the sides are not conditional values, and would only mislead.
        let contrast = contrast(condition, &promised, &given, None)
            .filter(|_| self.generator.first_observation().is_none());
        sentence(condition, &self.place(&variables, state), contrast)
    }

    /// A warning at a statement where some run from `start` goes wrong, if one is soon found.
    pub fn fault_warning(&mut self, start: State) -> Option<Diagnostic> {
        let search = |prover: &mut Self| prover.generator.fault_from(start);
        let (id, state) = Store::within(self, FAULT_STEPS, search).ok()???;
        let (program, generator) = (self.program(), &self.generator);
        let place = self.place(&generator.store.variables_of([generator.safe(id)]), &state);
        let warning = program.source().error(
            program[id].span,
            format!("{place}a run goes wrong here, which counts against the claim"),
        );
        let causes = "a value leaves its type, a divisor is 0, or a probability is out of range";
        Some(warning.help(causes).into_warning())
    }

    /// With observations, the condition's side is not the conditional value that the user thinks in.
    fn conditional_value(
        &mut self,
        sense: Sense,
        state: &State,
        portion: Option<&Portion>,
    ) -> Option<Number> {
        self.generator.first_observation()?;
        let mut labelling =
            Labelling::new(portion.cloned().unwrap_or_else(|| Portion::whole(self.program())));
        let (value, _) = self.generator.best_pre(&mut labelling, sense).ok()?;
        self.store().evaluate(value, state)
    }

    /// "at x = 3, y = 1 ", or nothing if no variable matters.
    fn place(&self, variables: &[Var], state: &State) -> String {
        let store = &self.generator.store;
        let value = |&var: &Var| {
            format!("{} = {}", store.name(var), store.value_text(var, &store.value_in(state, var)))
        };
        let mut values: Vec<String> = variables.iter().take(SHOWN_VALUES).map(value).collect();
        values.extend((variables.len() > SHOWN_VALUES).then(|| "...".to_owned()));
        if values.is_empty() { String::new() } else { format!("at {} ", values.join(", ")) }
    }

    fn named_state(&self, mentioned: &[Var], state: &State) -> Vec<(String, Value)> {
        let (program, store) = (self.program(), &self.generator.store);
        let declared = program.variables().map(|id| {
            let number = store.value_in(state, self.generator.var(id));
            let value = match &program[id].ty {
                Type::Bool => Value::Bool(number.is_one()),
                Type::Enumeration(symbols) => {
                    Value::Symbol(symbols[number.to_i64().unwrap_or(0) as usize])
                }
                _ => Value::Number(number),
            };
            (program[id].name.clone(), value)
        });
        let ghosts = mentioned.iter().filter(|var| var.index() >= program.variables().len());
        declared
            .chain(ghosts.map(|&var| {
                (store.name(var).to_owned(), Value::Number(store.value_in(state, var)))
            }))
            .collect()
    }

    /// Says whether a failed proof shows the claim to be false, or perhaps only an annotation to be weak.
    pub fn judge_claim(&mut self, specification: &Specification, verification: &mut Verification) {
        let program = self.program();
        if verification.conditions[0].status != Status::Verified {
            return;
        }
        if !program
            .statements()
            .any(|id| matches!(program[id].kind, StatementKind::While(_, Some(_))))
        {
            verification.claim_holds = Some(false);
            return;
        }
        let (holds, hint) = self.look_past_annotations(specification);
        verification.claim_holds = holds;
        if let Some(failure) =
            verification.diagnostics.iter_mut().rfind(|found| found.severity() == Severity::Error)
        {
            *failure = failure.clone().help(hint);
        }
    }

    fn look_past_annotations(&mut self, specification: &Specification) -> (Option<bool>, String) {
        let partial = self.program().correctness() == Correctness::Partial;
        match self.check_under(LoopRule::Solve { partial }, specification) {
            Some(Check::Holds) => {
                return (Some(true), "the claim itself holds, so only the annotation is at fault; without one, the loop is solved exactly".into());
            }
            Some(Check::Fails(condition, state)) => {
                return (Some(false), self.falsity(&condition, &state, "solved exactly", ""));
            }
            _ => {}
        }
        let mut unrolled = 0;
        for rounds in UNROLLINGS {
            match self.check_under(LoopRule::Unroll(rounds), specification) {
                Some(Check::Holds) => unrolled = rounds,
                Some(Check::Fails(condition, state)) => {
                    let limit =
                        if condition.sense == Sense::Lower { "at most " } else { "at least " };
                    let how = format!("unrolled {}", counted(rounds as usize, "time"));
                    return (Some(false), self.falsity(&condition, &state, &how, limit));
                }
                _ => break,
            }
        }
        let unrolled = counted(unrolled as usize, "round");
        (
            None,
            format!(
                "the annotation may only be too weak: unrolling {unrolled} does not refute the claim itself"
            ),
        )
    }

    fn check_under(&mut self, rule: LoopRule, specification: &Specification) -> Option<Check> {
        let under_rule = |obligation: &Obligation| Obligation {
            goal: Goal { rule, ..obligation.goal },
            ..*obligation
        };
        let obligations: Vec<_> = specification.obligations.iter().map(under_rule).collect();
        let mut labelling = Labelling::new(Portion::whole(self.program()));
        let check = |prover: &mut Self| -> Result<Check> {
            prover.check_labelled(&mut labelling, prover.program().body(), &obligations)
        };
        Store::within(self, JUDGING_STEPS, check).ok().flatten()
    }

    fn falsity(&mut self, condition: &Condition, state: &State, how: &str, limit: &str) -> String {
        let Counterexample { left, right, .. } = self.counterexample(condition, state, None);
        let (promised, given) = condition.sense.order(left, right);
        let [promised, given] = distinct(&promised, &given);
        let place =
            self.place(&self.generator.store.variables_of(condition.entailment.parts()), state);
        format!(
            "the claim itself is false: {place}`pre` is {promised}, but {how} the program gives {limit}{given}"
        )
    }
}

/// What `condition` promises in `state`, and what it is given.
fn sides(store: &Store, condition: &Condition, state: &State) -> (Number, Number) {
    let [left, right] = [&condition.entailment.left, &condition.entailment.right]
        .map(|side| store.evaluate_mixture(side, state).unwrap_or(Number::ZERO));
    condition.sense.order(left, right)
}

fn sentence(condition: &Condition, place: &str, contrast: Option<String>) -> String {
    match contrast {
        Some(contrast) => format!("{}: {place}{contrast}", condition.kind.complaint()),
        None => format!("{} {place}", condition.kind.complaint()).trim_end().to_owned(),
    }
}

/// Two numbers, rounded if they are long and can still be told apart.
fn distinct(a: &Number, b: &Number) -> [String; 2] {
    let short = [a.abridged(), b.abridged()];
    if short[0] == short[1] { [a.to_string(), b.to_string()] } else { short }
}

/// Both sides' values, in the words that suit the condition.
fn contrast(
    condition: &Condition,
    promised: &Number,
    given: &Number,
    quantity: Option<Number>,
) -> Option<String> {
    use ConditionKind::*;
    let [before, after] = distinct(&-promised, &-given);
    // A promise that was rounded from the true value looks nothing like it as a fraction.
    let is_near =
        (promised - given).abs() < Number::fraction(1, 1000) && given.abridged().contains('/');
    let decimal = if is_near { format!(" (about {:.9})", given.to_f64()) } else { String::new() };
    let [promised, given] = distinct(promised, given);
    let at_most = if condition.sense == Sense::Upper { "at most " } else { "" };
    Some(match condition.kind {
        Pre => format!("it promises {at_most}{promised}, but the program gives {given}{decimal}"),
        Invariant => format!("it promises {at_most}{promised}, but the body gives {given}"),
        Exit => format!("it promises {at_most}{promised}, but what follows gives {given}"),
        Termination => format!("it succeeds with probability {given}, not 1"),
        VariantFalls => {
            format!("it must fall with probability {promised}, but the body gives {given}")
        }
        VariantAverage => format!("it is {before}, and after a round it may average {after}"),
        VariantAntitone => format!("it goes from {given} to {promised}"),
        _ => format!("it is {}", quantity?.abridged()),
    })
}
