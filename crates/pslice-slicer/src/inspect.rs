//! The intermediate results, written out: conditions, pre-expectation, labels and slice graph.

use pslice_expectation::{Expectation, Interrupt, State, Store};
use pslice_syntax::{
    Diagnostic, InputError, Portion, Program, Remedy, Severity, StatementId, Value, VariableId,
    deeper,
};
use pslice_vcgen::{Generator, Labelling, Obstacle, Range, Result};

use crate::graph::{BlockGraph, Wanted};
use crate::labels::{Local, MAX_TEXT, TOO_LONG, Writer, in_full, tuple_text};
use crate::prover::{Prover, Stop};
use crate::unannotated::{self, Finding};
use crate::verify::{Proved, Verified, verify};
use crate::words::{self, describe_obstacle};
use crate::{
    Computed, Condition, Labels, PreExpectation, Setting, SliceGraph, Slicer, Verification,
    warnings,
};

type Inspected<T> = std::result::Result<Computed<T>, InputError>;

impl Slicer {
    /// The verification conditions of `program`. A solver is started only if the algebra cannot
    /// tell which kind of claim it makes, or if a loop's proof must be searched for.
    pub fn conditions(&mut self, program: &Program) -> Inspected<Vec<Condition>> {
        self.inspect(program, |prover| with_proof(prover, all_conditions))
    }

    /// The best pre-expectation that `program` supports, with the values in `at` put in.
    ///
    /// An annotated loop gives its invariant, which is not checked here.
    pub fn pre_expectation(
        &mut self,
        program: &Program,
        at: &[(VariableId, Value)],
    ) -> Inspected<PreExpectation> {
        let written = self.inspect(program, |prover| {
            let state = words::state_of(&prover.generator, at);
            with_value(prover, &state, |prover| written_pre(prover, &state))
        })?;
        let too_long = || {
            Diagnostic::error("the pre-expectation is too long to write out")
                .suggest(Remedy::GiveInitialValues)
                .into_warning()
        };
        Ok(written.and_then(|written| {
            let (pre, warnings) = written?;
            let mut pre = pre.ok_or_else(too_long)?;
            pre.warnings.extend(warnings);
            Ok(pre)
        }))
    }

    /// What the claim of `program` asks of runs that start with the values in `at`.
    pub fn setting(&mut self, program: &Program, at: &[(VariableId, Value)]) -> Inspected<Setting> {
        self.inspect(program, |prover| {
            let given = words::state_of(&prover.generator, at);
            let start = prover.covered_state(&given)?;
            let generator = &prover.generator;
            let added = |start: State| {
                let is_added = |&id: &VariableId| {
                    start.get(generator.var(id)).is_some() && given.get(generator.var(id)).is_none()
                };
                program
                    .variables()
                    .filter(is_added)
                    .map(|id| (id, words::value_of(generator, &start, id)))
                    .collect()
            };
            Ok(Setting {
                is_about_value: generator.range() != Range::Probability,
                covering_values: start.map(added),
            })
        })
    }

    /// The exact labels around each statement, by [`StatementId::index`].
    ///
    /// If a loop's value had to be searched for, they are those that [`Slicer::pre_expectation`]
    /// rests on. They may then promise nothing in states that no run reaches.
    pub fn labels(&mut self, program: &Program) -> Inspected<Vec<Labels>> {
        let labels = self.inspect(program, |prover| {
            with_value(prover, &State::default(), |prover| {
                all_labels(&mut prover.generator, in_full)
            })
        })?;
        Ok(labels.and_then(|labels| Ok(labels?.0)))
    }

    /// The labels of the claim's proof for a reader: long numbers are rounded, and long formulas
    /// left out.
    pub fn abridged_labels(&mut self, program: &Program) -> Inspected<Vec<Labels>> {
        self.inspect(program, |prover| {
            with_proof(prover, |generator| all_labels(generator, Store::abridged))
        })
    }

    /// The verdict on `program`, and if it is verified, its slice graph with all shortcuts.
    pub fn slice_graph(
        &mut self,
        program: &Program,
    ) -> std::result::Result<(Verification, Option<SliceGraph>), InputError> {
        let drawn = self.inspect(program, |prover| {
            let Verified { verification, proved } = verify(prover)?;
            let Some(Proved { specification, labelling, search_depth }) = proved else {
                return Ok((verification, None));
            };
            // Values that are only bounded give no labels inside the loops.
            if search_depth.is_some() && labelling.is_inexact() {
                return Err(Interrupt::TooLarge.into());
            }
            let labelling = &mut labelling.unforgetful();
            let graph =
                BlockGraph::of_program(prover, labelling, &specification.obligations, Wanted::All)?;
            Ok((verification, Some(graph.picture(&mut prover.generator))))
        })?;
        Ok(drawn.unwrap_or_else(|cause| (Verification::stopped(program, cause), None)))
    }

    pub(crate) fn inspect<T>(
        &mut self,
        program: &Program,
        work: impl FnOnce(&mut Prover) -> Result<T>,
    ) -> Inspected<T> {
        let limits = self.begin();
        match Prover::new(program, &mut self.backing, limits)
            .and_then(|mut prover| Ok(work(&mut prover)?))
        {
            Ok(result) => Ok(Ok(result)),
            Err(Stop::Obstacle(obstacle)) => Ok(Err(describe_obstacle(program, obstacle))),
            Err(Stop::Refused(error)) => Err(error),
        }
    }
}

/// Does `work`. If a loop is in its way, the value from `state` is searched for, and `work` has
/// that. The result comes with what must be said of such a value.
fn with_value<T>(
    prover: &mut Prover,
    state: &State,
    work: impl Fn(&mut Prover) -> Result<T>,
) -> Result<Computed<(T, Vec<Diagnostic>)>> {
    let (id, obstacle) = match work(prover) {
        Err(obstacle @ Obstacle::Unsolvable(id, _)) => (id, obstacle),
        result => return Ok(Ok((result?, Vec::new()))),
    };
    if prover.covered_state(state)?.is_none() {
        prover.generator.drop_requires();
    }
    let (fixed, requires): (Vec<_>, _) =
        (state.iter().map(|(var, _)| var).collect(), prover.generator.requires());
    let is_narrowed = prover.store().fix(requires, &fixed, state)? != Expectation::ONE;
    prover.generator.ask_for_value(state)?;
    Ok(match unannotated::search(prover, id, obstacle)? {
        Finding::Proof(proof) => {
            let narrowed = is_narrowed.then(|| {
                Diagnostic::error("this was found only for the states that meet `requires`")
                    .into_warning()
            });
            let warnings = unannotated::inexactness(prover, &proof)?.into_iter().chain(narrowed);
            Ok((work(prover)?, warnings.collect()))
        }
        Finding::Refutation(refutation) => {
            let source = prover.program().source();
            Err(source
                .error(refutation.condition.span, refutation.counterexample.message)
                .into_warning())
        }
        Finding::Nothing(account) => Err(account),
    })
}

/// The best pre-expectation with the values of `state` put in, unless it is too long.
fn written_pre(prover: &mut Prover, state: &State) -> Result<Option<PreExpectation>> {
    let program = prover.program();
    let sense = prover.generator.main_goal()?.sense;
    let (pre, passing) =
        prover.generator.best_pre(&mut Labelling::new(Portion::whole(program)), sense)?;
    let fixed: Vec<_> = state.iter().map(|(var, _)| var).chain([prover.generator.huge()]).collect();
    let (pre, passing) =
        (prover.store().fix(pre, &fixed, state)?, prover.store().fix(passing, &fixed, state)?);

    let observation = prover
        .generator
        .first_observation()
        .filter(|_| prover.generator.never(passing) == Ok(true));
    let impossible_evidence =
        observation.map(|span| program.source().error(span, "the evidence has probability zero"));
    let value = prover.constant_value(pre, state)?;
    let text =
        value.as_ref().map(ToString::to_string).or_else(|| in_full(prover.store(), &pre.into()));
    let (no_bound, partly_no_bound) = match warnings::missing_bound(prover, state) {
        Some(error) if error.severity() == Severity::Error => (Some(error), None),
        warning => (None, warning),
    };
    let warnings = [
        partly_no_bound,
        warnings::impossible_evidence(prover, passing, state).filter(|_| observation.is_none()),
        warnings::unchecked_invariant(&prover.generator),
        warnings::two_values(&mut prover.generator, pre, state),
        warnings::no_mean(&mut prover.generator)?,
        warnings::fault(prover, state),
        warnings::endless_run(&mut prover.generator, state),
    ];
    let warnings = warnings.into_iter().flatten().collect();
    Ok(text.map(|text| PreExpectation { text, value, impossible_evidence, no_bound, warnings }))
}

/// Does `work`. If a loop is in its way, the claim's proof is searched for, and `work` has that.
fn with_proof<T>(prover: &mut Prover, work: impl Fn(&mut Generator) -> Result<T>) -> Result<T> {
    match work(&mut prover.generator) {
        Err(obstacle @ Obstacle::Unsolvable(id, _)) => {
            match unannotated::search(prover, id, obstacle)? {
                Finding::Proof(_) => work(&mut prover.generator),
                Finding::Refutation(_) | Finding::Nothing(_) => Err(obstacle),
            }
        }
        result => result,
    }
}

fn all_conditions(generator: &mut Generator) -> Result<Vec<Condition>> {
    let mut labelling = Labelling::new(Portion::whole(generator.program));
    let specification = generator.specification(&mut labelling)?;
    let conditions = generator.all_conditions(&mut labelling, &specification)?;
    conditions.iter().map(|condition| write_out(generator, condition)).collect()
}

fn write_out(generator: &mut Generator, condition: &pslice_vcgen::Condition) -> Result<Condition> {
    let (kind, asks, entailment) =
        (condition.kind.name(), condition.kind.asks(), &condition.entailment);
    let location = generator.program.source().locate(condition.span);
    let store = &mut generator.store;
    let or_too_long = |text: Option<String>| text.unwrap_or_else(|| TOO_LONG.into());
    let [left, right] =
        [&entailment.left, &entailment.right].map(|side| or_too_long(in_full(store, side)));
    let given = (entailment.given != Expectation::ONE)
        .then(|| or_too_long(store.condition_text(entailment.given, MAX_TEXT)));
    let title = format!("{kind} at {}:{}: {asks}", location.line, location.column);
    let smtlib = pslice_smt::script(store, entailment, &title)?;
    let quantity = condition.quantity.and_then(|quantity| in_full(store, &quantity.into()));
    Ok(Condition { kind, asks, location, given, quantity, left, right, smtlib })
}

fn all_labels(generator: &mut Generator, write: Writer) -> Result<Vec<Labels>> {
    let program = generator.program;
    let mut labelling = Labelling::new(Portion::whole(program));
    let local = Local::obliged(generator.specification(&mut labelling)?.obligations);
    let blank = Labels { before: String::new(), after: String::new() };
    let mut labels = vec![blank; program.statements().len()];
    write_labels(generator, &mut labelling, program.body(), &local, write, &mut labels)?;
    Ok(labels)
}

fn write_labels(
    generator: &mut Generator,
    labelling: &mut Labelling,
    block: &[StatementId],
    local: &Local,
    write: Writer,
    all: &mut [Labels],
) -> Result<()> {
    let tuples = local.labels(generator, labelling, block)?;
    let mut before = tuple_text(&mut generator.store, &tuples[0], write);
    for (&statement, tuple) in block.iter().zip(&tuples[1..]) {
        let after = tuple_text(&mut generator.store, tuple, write);
        generator.store.hold(before.len() + after.len())?;
        all[statement.index()] = Labels { before, after: after.clone() };
        before = after;
        let locals = local.within(generator, labelling, statement, tuple)?;
        for (inner, local) in generator.program[statement].blocks.iter().zip(&locals) {
            deeper(|| write_labels(generator, labelling, &inner.statements, local, write, all))?;
        }
    }
    Ok(())
}
