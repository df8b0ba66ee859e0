//! Puts failures into the user's terms. Each sentence here must be true of the user's program.

use pslice_check::Refuted;
use pslice_expectation::{Expectation, Interrupt, NotFinite, State, Store, Var};
use pslice_number::Number;
use pslice_syntax::{
    Bound, Correctness, Diagnostic, Portion, Program, Remedy, StatementId, Type, Value, VariableId,
};
use pslice_vcgen::rules::{Form, Range, Vcgen};
use pslice_vcgen::solve::{Reach, Treatment};
use pslice_vcgen::{Condition, ConditionKind, Goal, MAX_STATES, Obstacle, Sense};

use crate::{CheckedCondition, Counterexample, Status};

/// The most variables that a message lists.
const SHOWN_VALUES: usize = 12;

pub(crate) fn describe_obstacle(program: &Program, obstacle: Obstacle) -> Diagnostic {
    let Obstacle::Unsolvable(id, _) = obstacle else {
        let warning = Diagnostic::error(obstacle.to_string()).into_warning();
        let is_memory = matches!(obstacle, Obstacle::Interrupt(Interrupt::Memory(_)));
        return if is_memory { warning.suggest(Remedy::MoreMemory) } else { warning };
    };
    let message = format!("this loop {}", why_unsolvable(program, obstacle));
    with_advice_to_annotate(
        program,
        id,
        program.source().error(program[id].span, message).into_warning(),
    )
}

/// The rest of a sentence about a loop.
pub(crate) fn why_unsolvable(program: &Program, obstacle: Obstacle) -> String {
    let name = |var: Var| {
        program
            .variables()
            .nth(var.index())
            .map_or("a variable", |variable| &program[variable].name)
    };
    let cause = match obstacle {
        Obstacle::Unsolvable(_, NotFinite::Unbounded(var))
            if var.index() >= program.variables().len() =>
        {
            "no way to make its choices is the worst, or that depends on a value with no bound"
                .to_owned()
        }
        Obstacle::Unsolvable(_, NotFinite::Unbounded(var)) => {
            format!("its type and the guard allow `{}` infinitely many values", name(var))
        }
        Obstacle::Unsolvable(_, NotFinite::TooMany(var)) => {
            format!("it has more than {MAX_STATES} states, and `{}` has the most values", name(var))
        }
        _ => obstacle.to_string(),
    };
    format!("cannot be solved exactly: {cause}")
}

pub(crate) fn with_advice_to_annotate(
    program: &Program,
    id: StatementId,
    warning: Diagnostic,
) -> Diagnostic {
    let variant = match program.correctness() {
        Correctness::Total => " variant V in LOW..HIGH with probability P",
        Correctness::Partial => "",
    };
    let source = program.source();
    let guard =
        program[id].operands().last().map_or("G", |&guard| source.snippet(program[guard].span));
    warning
        .help(format!("annotate it: `while ({guard}) invariant I{variant} {{ ... }}`"))
        .maybe_help(source.conversion_hint())
}

/// A condition of some portion, and a state in which it fails.
pub(crate) struct Failure<'a> {
    pub condition: &'a Condition,
    pub state: &'a State,
    pub portion: &'a Portion,
    pub basis: Basis,
}

/// What the loops stand for in a condition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Basis {
    /// What their annotations say, if they have any.
    Annotations,
    /// Their true values.
    AllRuns,
    /// Values that are no worse, since some runs were not followed to their end.
    SomeRuns,
}

/// The two sides of a condition in one state.
pub(crate) struct Sides {
    pub promised: Number,
    pub given: Number,
    /// The variables that they depend on.
    pub variables: Vec<Var>,
}

/// A refutation in words.
pub(crate) fn counterexample_of(refuted: &mut Refuted) -> Counterexample {
    let Refuted { prover, condition, state, is_bound, .. } = refuted;
    let basis = if *is_bound { Basis::SomeRuns } else { Basis::AllRuns };
    Failure { condition, state, portion: &Portion::whole(prover.program()), basis }
        .counterexample(&mut prover.vcgen)
}

impl Failure<'_> {
    pub fn counterexample(&self, vcgen: &mut Vcgen) -> Counterexample {
        let sides = self.sides(vcgen);
        self.counterexample_with(vcgen, sides)
    }

    /// The condition as a refuted one, with these `sides`.
    pub fn checked(&self, vcgen: &Vcgen, sides: Sides) -> CheckedCondition {
        let counterexample = self.counterexample_with(vcgen, sides);
        CheckedCondition::new(vcgen.program, self.condition, Status::Refuted, Some(counterexample))
    }

    fn counterexample_with(&self, vcgen: &Vcgen, sides: Sides) -> Counterexample {
        let mentioned = sides.variables.clone();
        let message = self.sentence(vcgen, &mentioned, Some(&sides));
        let (left, right) = self.condition.sense.order(sides.promised, sides.given);
        Counterexample { state: named_state(vcgen, &mentioned, self.state), left, right, message }
    }

    /// The sides as the user thinks of them.
    pub fn sides(&self, vcgen: &mut Vcgen) -> Sides {
        let mut sides = self.plain_sides(&vcgen.store);
        // With observations, the condition's side is not the conditional value.
        if self.condition.kind == ConditionKind::Pre
            && vcgen.first_observation().is_some()
            && self.basis != Basis::SomeRuns
            && !self.rests_on_annotations(vcgen)
            && let Some(label) = self.conditional_value(vcgen)
            && let Some(value) = vcgen.store.evaluate(label, self.state)
        {
            sides.given = value;
            sides.variables =
                vcgen.store.variables_of(self.condition.entailment.parts().chain([label]));
        }
        sides
    }

    fn conditional_value(&self, vcgen: &mut Vcgen) -> Option<Expectation> {
        let goal = Goal { sense: self.condition.sense, ..vcgen.main_goal().ok()?.solved() };
        let from_here = Treatment::Reached(Reach::from_state(vcgen, self.state, MAX_STATES));
        let mut solve = |treatment: Treatment| {
            vcgen.best_pre_under(&mut treatment.labelling(self.portion.clone()), goal)
        };
        let (value, _) = solve(Treatment::ByTypes).or_else(|_| solve(from_here)).ok()?;
        vcgen.store.fix(value, &[vcgen.huge()], &State::default()).ok()
    }

    pub fn plain_sides(&self, store: &Store) -> Sides {
        let entailment = &self.condition.entailment;
        let [left, right] = [&entailment.left, &entailment.right]
            .map(|side| store.evaluate_mixture(side, self.state).unwrap_or(Number::ZERO));
        let (promised, given) = self.condition.sense.order(left, right);
        let variables = store.variables_of(entailment.parts().chain(self.condition.quantity));
        Sides { promised, given, variables }
    }

    /// The failure as a sentence that lists the values of `variables`.
    pub fn sentence(&self, vcgen: &Vcgen, variables: &[Var], sides: Option<&Sides>) -> String {
        let complaint = match self.condition.kind {
            ConditionKind::Pre if self.rests_on_annotations(vcgen) => {
                "the proof does not reach what `pre` promises"
            }
            ConditionKind::NonVacuity if self.portion.kept().any(|id| vcgen.is_risky(id)) => {
                "every run is blocked or goes wrong"
            }
            kind => kind.complaint(),
        };
        let place = place(&vcgen.store, variables, self.state);
        match sides.and_then(|sides| self.contrast(vcgen, sides)) {
            Some(contrast) => format!("{complaint}: {place}{contrast}"),
            None => format!("{complaint} {place}").trim_end().to_owned(),
        }
    }

    /// Whether the side that is given may come from an annotation, and not from the program.
    fn rests_on_annotations(&self, vcgen: &Vcgen) -> bool {
        let annotated = self.portion.kept().filter(|&id| vcgen.form(id) == Form::AnnotatedLoop);
        // A loop's own annotation stands on the other side of its conditions.
        let own = usize::from(!matches!(
            self.condition.kind,
            ConditionKind::Pre | ConditionKind::Finishes
        ));
        self.basis == Basis::Annotations && annotated.count() > own
    }

    /// Both sides' values, in the words that suit the condition.
    fn contrast(&self, vcgen: &Vcgen, sides: &Sides) -> Option<String> {
        use ConditionKind::*;
        let Sides { promised, given, .. } = sides;
        let condition = self.condition;
        let by_annotations = self.rests_on_annotations(vcgen);
        let but = if by_annotations { "but by the annotations" } else { "but" };
        let at_most = if condition.sense == Sense::Upper { "at most " } else { "" };
        // A round is checked with the partial transformer, whatever the claim says.
        let is_total = vcgen.claim().correctness == Correctness::Total
            && !matches!(condition.kind, Invariant | TossedInvariant);
        let may_hang = self.portion.kept().filter(|&id| vcgen.program[id].is_loop()).count()
            > usize::from(condition.kind != Pre);
        let counting =
            counted_as_one(vcgen, self.portion, condition.sense, may_hang.then_some(is_total));
        let counting = counting.map(|words| format!(", {words}")).unwrap_or_default();
        // A promise that was rounded from the true value looks nothing like it as a fraction.
        let is_near =
            (promised - given).abs() < Number::fraction(1, 1000) && given.abridged().contains('/');
        let decimal = if is_near { format!(" (about {})", decimal(given)) } else { String::new() };
        let [before, after] = distinct(&-promised, &-given);
        let [promised, given] = distinct(promised, given);
        let limit = match (self.basis, condition.sense) {
            (Basis::SomeRuns, Sense::Lower) => "at most ",
            (Basis::SomeRuns, Sense::Upper) => "at least ",
            (Basis::Annotations | Basis::AllRuns, _) => "",
        };
        let promise = format!("it promises {at_most}{promised}");
        Some(match condition.kind {
            Pre if by_annotations => {
                format!("{promise}, but the annotations give {given}{decimal}")
            }
            Pre => format!("{promise}, but the program gives {limit}{given}{decimal}{counting}"),
            Invariant => format!("{promise}, {but} the body gives {given}{counting}"),
            TossedInvariant => format!(
                "a round that is entered must give {at_most}{promised}, {but} the body gives \
                 {given}{counting}"
            ),
            Exit => format!("{promise}, {but} what follows gives {given}{counting}"),
            Termination if by_annotations => {
                format!("by the annotations it succeeds with probability {given}, not 1")
            }
            Termination => format!("it succeeds with probability {given}, not 1"),
            VariantFalls => {
                format!("it must fall with probability {promised}, {but} the body gives {given}")
            }
            VariantAverage => format!("it is {before}, and after a round it may average {after}"),
            VariantDrift => {
                format!("a round must bring it to {before} on average, but it may average {after}")
            }
            Finishes if by_annotations => {
                format!("by the annotations they finish with probability {given}")
            }
            Finishes => format!("they finish with probability {limit}{given}"),
            Safety
                if self.basis == Basis::Annotations
                    && keeps_annotated_loop(vcgen, self.portion) =>
            {
                "the annotations do not rule that out".to_owned()
            }
            Safety => "some run does".to_owned(),
            Region => "nothing rules out a run that reaches a loop's head outside it".to_owned(),
            VariantAntitone => format!("it goes from {given} to {promised}"),
            _ => format!(
                "it is {}",
                vcgen.store.evaluate(condition.quantity?, self.state)?.abridged()
            ),
        })
    }
}

/// Which runs that do not finish are counted as 1 in a value, if `portion` could have any.
pub(crate) fn counting(vcgen: &Vcgen, portion: &Portion, sense: Sense) -> Option<String> {
    let is_total = vcgen.claim().correctness == Correctness::Total;
    let may_hang = portion.kept().any(|id| vcgen.program[id].is_loop());
    counted_as_one(vcgen, portion, sense, may_hang.then_some(is_total))
}

/// How a claim counts runs that do not finish, where its plain wording would not say so.
pub(crate) fn caveat(vcgen: &Vcgen, whole: &Portion) -> Option<String> {
    let program = vcgen.program;
    match (vcgen.range(), program.bound()) {
        (Range::Probability | Range::NonNegative, Bound::Lower) => None,
        (Range::Probability, _) => counting(vcgen, whole, Sense::Upper),
        (Range::NonNegative | Range::Signed, _) => {
            let any = |has: &dyn Fn(_) -> bool| program.body().iter().any(|&id| has(id));
            let may_hang =
                program.correctness() == Correctness::Total && any(&|id| vcgen.has_loop(id));
            let runs = unfinished_runs(any(&|id| vcgen.is_risky(id)), may_hang)?;
            Some(format!("counting any runs that {runs} against it"))
        }
    }
}

fn unfinished_runs(go_wrong: bool, never_end: bool) -> Option<&'static str> {
    match (go_wrong, never_end) {
        (true, true) => Some("go wrong or never end"),
        (true, false) => Some("go wrong"),
        (false, true) => Some("never end"),
        (false, false) => None,
    }
}

fn keeps_annotated_loop(vcgen: &Vcgen, portion: &Portion) -> bool {
    portion.kept().any(|id| vcgen.form(id) == Form::AnnotatedLoop)
}

/// Why a condition that fails is only taken as undecided, and what might mend it.
pub(crate) fn why_unproved(vcgen: &Vcgen, kind: ConditionKind) -> &'static str {
    match kind {
        ConditionKind::Stopping
        | ConditionKind::FewRounds
        | ConditionKind::SmallLosses
        | ConditionKind::Fading => {
            "a preserved invariant is not enough for a value with no bound. It must be bounded on the \
             side of the claim, or the variant must fall in every round, or the variant must be \
             bounded or `on average` and a round move the invariant by a bounded amount, or the \
             invariant must grow more slowly than runs leave the loop. None of these could be shown"
        }
        ConditionKind::Integrable => {
            "it has either sign, and may grow so fast that gains and losses are both infinite on \
             average. It must be linear in variables that each round changes by a bounded amount, \
             and no loop's probabilities may rest on an unbounded value that another loop leaves"
        }
        ConditionKind::NonVacuity if vcgen.claim().correctness == Correctness::Partial => {
            "no run was found that gets through the annotated loops unblocked; a variant may help"
        }
        ConditionKind::NonVacuity | ConditionKind::Passing => {
            "no run was found that gets through the annotated loops unblocked"
        }
        _ => "it rests on a bound that pslice computed, which may be too weak",
    }
}

/// `is_total` is `None` where no run can hang.
fn counted_as_one(
    vcgen: &Vcgen,
    portion: &Portion,
    sense: Sense,
    is_total: Option<bool>,
) -> Option<String> {
    if vcgen.range() != Range::Probability {
        return None;
    }
    let is_upper = sense == Sense::Upper;
    let may_go_wrong = portion.kept().any(|id| vcgen.is_risky(id));
    let runs = unfinished_runs(may_go_wrong && is_upper, is_total == Some(is_upper))?;
    Some(format!("counting any runs that {runs} as 1"))
}

/// "at x = 3, y = 1 ", or nothing if no variable matters.
pub(crate) fn place(store: &Store, variables: &[Var], state: &State) -> String {
    let value = |&var: &Var| {
        format!("{} = {}", store.name(var), store.value_text(var, &store.value_in(state, var)))
    };
    // What a statement draws has no name.
    let variables: Vec<Var> =
        variables.iter().copied().filter(|&var| !store.name(var).is_empty()).collect();
    let mut values: Vec<String> = variables.iter().take(SHOWN_VALUES).map(value).collect();
    if variables.len() > SHOWN_VALUES {
        values.push("...".to_owned());
    }
    if values.is_empty() { String::new() } else { format!("at {} ", values.join(", ")) }
}

/// Two numbers, rounded if they are long. If that would hide the gap, the longer is written as the other
/// and the gap.
pub(crate) fn distinct(a: &Number, b: &Number) -> [String; 2] {
    let mut short = [a.abridged(), b.abridged()];
    let (gap, size) = ((a - b).abs(), a.abs().max(b.abs()));
    let is_hidden = short[0] == short[1] || &gap * &1_000_000_000.into() < size;
    if let Some(rounded) =
        short.iter().rposition(|text| text.starts_with('~')).filter(|_| is_hidden && a != b)
    {
        let sign = if (rounded == 0) == (a < b) { '-' } else { '+' };
        short[rounded] = format!("{} {sign} {}", short[1 - rounded], gap.abridged());
    }
    short
}

/// Two ends of a range as decimals, rounded away from each other to about the digit where they
/// differ.
pub(crate) fn outward(low: &Number, high: &Number) -> [String; 2] {
    let places = (1.0 - (high - low).to_f64().log10()).ceil().clamp(0.0, 60.0) as i64;
    let scale = Number::from(10).pow(&places.into()).unwrap_or(Number::ONE);
    let text = |scaled: Number| (&scaled / &scale).to_decimal().unwrap_or_default();
    [text((low * &scale).floor()), text((high * &scale).ceil())]
}

pub(crate) fn has_written_annotation(program: &Program) -> bool {
    program.statements().any(|id| program[id].annotation().is_some())
}

/// Nine places, or as many digits where places would show too few.
fn decimal(value: &Number) -> String {
    let value = value.to_f64();
    if value.abs() < 1e-4 { format!("{value:.8e}") } else { format!("{value:.9}") }
}

pub(crate) fn value_of(vcgen: &Vcgen, state: &State, id: VariableId) -> Value {
    let number = vcgen.store.value_in(state, vcgen.var(id));
    match &vcgen.program[id].ty {
        Type::Bool => Value::Bool(number.is_one()),
        Type::Enumeration(symbols) => Value::Symbol(symbols[number.to_i64().unwrap_or(0) as usize]),
        Type::Int { .. } | Type::Real => Value::Number(number),
    }
}

/// A value for each variable of the program, and for the ghosts among `mentioned`.
fn named_state(vcgen: &Vcgen, mentioned: &[Var], state: &State) -> Vec<(String, Value)> {
    let (program, store) = (vcgen.program, &vcgen.store);
    let declared = program
        .variables()
        .filter(|&id| program[id].is_global())
        .map(|id| (program[id].name.clone(), value_of(vcgen, state, id)));
    let ghosts = mentioned.iter().filter(|var| var.index() >= program.variables().len());
    let ghost =
        |&var: &Var| (store.name(var).to_owned(), Value::Number(store.value_in(state, var)));
    declared.chain(ghosts.map(ghost)).collect()
}

/// The initial state that `counterexample` names, without its ghosts.
pub(crate) fn failing_state(vcgen: &Vcgen, counterexample: &Counterexample) -> State {
    let program = vcgen.program;
    let globals = program.variables().filter(|&id| program[id].is_global());
    let values = counterexample.state.iter().map(|(_, value)| value.clone());
    state_of(vcgen, &Vec::from_iter(globals.zip(values)))
}

pub(crate) fn state_of(vcgen: &Vcgen, values: &[(VariableId, Value)]) -> State {
    let entry =
        |(id, value): &(VariableId, Value)| (vcgen.var(*id), encode(&vcgen.program[*id].ty, value));
    values.iter().map(entry).collect()
}

fn encode(ty: &Type, value: &Value) -> Number {
    match (value, ty) {
        (Value::Number(number), _) => number.clone(),
        (Value::Symbol(symbol), Type::Enumeration(symbols)) => {
            (symbols.iter().position(|other| other == symbol).unwrap_or(0) as i64).into()
        }
        _ => i64::from(*value == Value::Bool(true)).into(),
    }
}
