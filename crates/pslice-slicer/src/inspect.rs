//! The intermediate results, written out: conditions, pre-expectation, labels and slice graph.

use pslice_check::{Checked, Job, Prover, Stop};
use pslice_expectation::{Expectation, State, Store};
use pslice_infer::{Depth, Finding};
use pslice_syntax::{
    Diagnostic, InputError, Portion, Program, Remedy, Severity, StatementId, Value, VariableId,
    deeper,
};
use pslice_vcgen::rules::{Annotations, Claim, Imprecision, Pre, Range, Vcgen};
use pslice_vcgen::solve::Treatment;
use pslice_vcgen::{Labelling, Obstacle, Result};

use crate::graph::{BlockGraph, Wanted};
use crate::labels::{Local, MAX_TEXT, TOO_LONG, Writer, in_full, tuple_text};
use crate::verify::{Proved, describe_search, verify};
use crate::words::{self, describe_obstacle};
use crate::{
    Computed, Condition, Labels, PreExpectation, Setting, SliceGraph, Slicer, Verification,
    inexact, warnings,
};

type Listener<'a> = &'a mut dyn FnMut(&str);
type Inspected<T> = std::result::Result<Computed<T>, InputError>;

impl Slicer {
    /// The verification conditions of `program`. A solver is started only if the algebra cannot
    /// tell which kind of claim it makes, or if a loop's proof must be searched for.
    pub fn conditions(&mut self, program: &Program) -> Inspected<Vec<Condition>> {
        self.on_job(program, |job, listener| with_proof(job, listener, all_conditions))
    }

    /// The best pre-expectation that `program` supports, with the values in `at` put in.
    ///
    /// An annotated loop gives its invariant, which is not checked here.
    pub fn pre_expectation(
        &mut self,
        program: &Program,
        at: &[(VariableId, Value)],
    ) -> Inspected<PreExpectation> {
        let written =
            self.on_job(program, |job, listener| with_value(job, listener, at, written_pre))?;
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
            let given = words::state_of(&prover.vcgen, at);
            let start = prover.covered_state(&given)?;
            let vcgen = &prover.vcgen;
            let added = |start: State| {
                let is_added = |&id: &VariableId| {
                    start.get(vcgen.var(id)).is_some() && given.get(vcgen.var(id)).is_none()
                };
                program
                    .variables()
                    .filter(is_added)
                    .map(|id| (id, words::value_of(vcgen, &start, id)))
                    .collect()
            };
            Ok(Setting {
                is_about_value: vcgen.range() != Range::Probability,
                covering_values: start.map(added),
            })
        })
    }

    /// The exact labels around each statement, by [`StatementId::index`].
    ///
    /// If a loop's value had to be searched for, they are those that [`Slicer::pre_expectation`]
    /// rests on. They may then promise nothing in states that no run reaches.
    pub fn labels(&mut self, program: &Program) -> Inspected<Vec<Labels>> {
        let labels = self.on_job(program, |job, listener| {
            with_value(job, listener, &[], |prover, treatment, _| {
                all_labels(&mut prover.vcgen, treatment, in_full)
            })
        })?;
        Ok(labels.and_then(|labels| Ok(labels?.0)))
    }

    /// The labels of the claim's proof for a reader: long numbers are rounded, and long formulas
    /// left out.
    pub fn abridged_labels(&mut self, program: &Program) -> Inspected<Vec<Labels>> {
        self.on_job(program, |job, listener| {
            with_proof(job, listener, |vcgen, treatment| {
                all_labels(vcgen, treatment, Store::abridged)
            })
        })
    }

    /// The verdict on `program`, and if it is verified, its slice graph with all shortcuts.
    pub fn slice_graph(
        &mut self,
        program: &Program,
    ) -> std::result::Result<(Verification, Option<SliceGraph>), InputError> {
        let drawn = self.on_job(program, |job, listener| {
            let (verification, proved) = verify(job, Depth::FULL, listener)?;
            let Some(Proved { checked, treatment, .. }) = proved else { return Ok((verification, None)) };
            let Checked { mut prover, specification, labelling, .. } = checked;
            if Imprecision::LoopValue.is_in(&labelling) {
                let reason = "the claim holds, but its proof only bounds the values of a loop, which \
                              gives no slice graph; an `invariant` on that loop would";
                return Err(Obstacle::Unsupported(reason).into());
            }
            let labelling = &mut treatment.continuing(labelling).unforgetful();
            let obligations = &specification.obligations;
            let graph = BlockGraph::of_program(&mut prover, labelling, obligations, Wanted::All)?;
            Ok((verification, Some(graph.picture(&mut prover.vcgen))))
        })?;
        Ok(drawn.unwrap_or_else(|cause| (Verification::stopped(program, cause), None)))
    }

    /// Does `work` on a translation of `program`.
    pub(crate) fn inspect<T>(
        &mut self,
        program: &Program,
        work: impl FnOnce(&mut Prover) -> Result<T>,
    ) -> Inspected<T> {
        self.on_job(program, |job, _| Ok(job.run(&Annotations::default(), work)?.1))
    }

    fn on_job<T>(
        &mut self,
        program: &Program,
        work: impl FnOnce(&Job, Listener) -> std::result::Result<T, Stop>,
    ) -> Inspected<T> {
        let limits = self.begin();
        match work(&Job::of(program, &self.session, limits), &mut self.on_search) {
            Ok(result) => Ok(Ok(result)),
            Err(Stop::Obstacle(obstacle)) => Ok(Err(describe_obstacle(program, obstacle))),
            Err(Stop::Refused(error)) => Err(error),
        }
    }
}

/// Does `work` with the initial values `at`. If a loop is in its way, the value from there is searched
/// for, and `work` has that. The result comes with what must be said of such a value.
fn with_value<T>(
    job: &Job,
    listener: Listener,
    at: &[(VariableId, Value)],
    work: impl Fn(&mut Prover, &Treatment, &State) -> Result<T>,
) -> std::result::Result<Computed<(T, Vec<Diagnostic>)>, Stop> {
    let mut prover = Prover::new(job, &Annotations::default())?;
    let start = words::state_of(&prover.vcgen, at);
    match work(&mut prover, &Treatment::ByTypes, &start) {
        Err(Obstacle::Unsolvable(..)) => {}
        result => return Ok(Ok((result?, Vec::new()))),
    }
    let is_covered = prover.covered_state(&start)?.is_some();
    let (fixed, requires): (Vec<_>, _) =
        (start.iter().map(|(var, _)| var).collect(), prover.vcgen.requires());
    let requires = prover.store().fix(requires, &fixed, &start).map_err(Obstacle::from)?;
    let narrowed = (is_covered && requires != Expectation::ONE).then(|| {
        Diagnostic::error("this was found only for the states that meet `requires`").into_warning()
    });
    drop(prover);
    let requires = job.claim.requires.filter(|_| is_covered);
    let claim = Claim { pre: Pre::Best, requires, start: start.clone(), ..job.claim.clone() };
    Ok(match pslice_infer::prove(&Job { claim, ..job.clone() }, Depth::FULL, listener)? {
        Finding::Checked(mut checked, searched) => {
            let (mut warnings, mut treatment) = (Vec::new(), Treatment::ByTypes);
            if let Some(searched) = searched {
                warnings.extend(inexact::warning(&mut checked, &searched)?);
                treatment = searched.treatment;
            }
            warnings.extend(narrowed);
            Ok((work(&mut checked.prover, &treatment, &start)?, warnings))
        }
        Finding::Refuted(mut refuted) => {
            let message = words::counterexample_of(&mut refuted).message;
            Err(job.program.source().error(refuted.condition.span, message).into_warning())
        }
        Finding::Nothing(account) => Err(describe_search(&account)),
    })
}

/// The best pre-expectation with the values of `state` put in, unless it is too long.
fn written_pre(
    prover: &mut Prover,
    treatment: &Treatment,
    state: &State,
) -> Result<Option<PreExpectation>> {
    let program = prover.program();
    let sense = prover.vcgen.main_goal()?.sense;
    let (pre, passing) =
        prover.vcgen.best_pre(&mut treatment.labelling(Portion::whole(program)), sense)?;
    let fixed: Vec<_> = state.iter().map(|(var, _)| var).chain([prover.vcgen.huge()]).collect();
    let (pre, passing) =
        (prover.store().fix(pre, &fixed, state)?, prover.store().fix(passing, &fixed, state)?);

    let observation =
        prover.vcgen.first_observation().filter(|_| prover.vcgen.never(passing) == Ok(true));
    let impossible_evidence =
        observation.map(|span| program.source().error(span, "the evidence has probability zero"));
    let value = prover.constant_value(pre, state)?;
    let text =
        value.as_ref().map(ToString::to_string).or_else(|| in_full(prover.store(), &pre.into()));
    let (no_bound, partly_no_bound) = match warnings::missing_bound(prover, treatment, state) {
        Some(error) if error.severity() == Severity::Error => (Some(error), None),
        warning => (None, warning),
    };
    let warnings = [
        partly_no_bound,
        warnings::impossible_evidence(prover, passing, state).filter(|_| observation.is_none()),
        warnings::unchecked_invariant(&prover.vcgen),
        warnings::two_values(&mut prover.vcgen, treatment, pre, state),
        warnings::no_mean(&mut prover.vcgen)?,
        warnings::fault(prover, treatment, state),
        warnings::endless_run(&mut prover.vcgen, treatment, state),
    ];
    let warnings = warnings.into_iter().flatten().collect();
    Ok(text.map(|text| PreExpectation { text, value, impossible_evidence, no_bound, warnings }))
}

/// Does `work`. If a loop is in its way, the claim's proof is searched for, and `work` has that.
fn with_proof<T>(
    job: &Job,
    listener: Listener,
    work: impl Fn(&mut Vcgen, &Treatment) -> Result<T>,
) -> std::result::Result<T, Stop> {
    match work(&mut Prover::new(job, &Annotations::default())?.vcgen, &Treatment::ByTypes) {
        Err(obstacle @ Obstacle::Unsolvable(..)) => {
            match pslice_infer::prove(job, Depth::FULL, listener)? {
                Finding::Checked(mut checked, Some(searched)) => {
                    Ok(work(&mut checked.prover.vcgen, &searched.treatment)?)
                }
                Finding::Checked(_, None) | Finding::Refuted(_) | Finding::Nothing(_) => {
                    Err(obstacle.into())
                }
            }
        }
        result => Ok(result?),
    }
}

fn all_conditions(vcgen: &mut Vcgen, treatment: &Treatment) -> Result<Vec<Condition>> {
    let mut labelling = treatment.labelling(Portion::whole(vcgen.program));
    let specification = vcgen.specification(&mut labelling)?;
    let conditions = vcgen.all_conditions(&mut labelling, &specification)?;
    conditions.iter().map(|condition| write_out(vcgen, condition)).collect()
}

fn write_out(vcgen: &mut Vcgen, condition: &pslice_vcgen::Condition) -> Result<Condition> {
    let (kind, asks, entailment) =
        (condition.kind.name(), condition.kind.asks(), &condition.entailment);
    let location = vcgen.program.source().locate(condition.span);
    let store = &mut vcgen.store;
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

fn all_labels(vcgen: &mut Vcgen, treatment: &Treatment, write: Writer) -> Result<Vec<Labels>> {
    let program = vcgen.program;
    let mut labelling = treatment.labelling(Portion::whole(program));
    let local = Local::obliged(vcgen.specification(&mut labelling)?.obligations);
    let blank = Labels { before: String::new(), after: String::new() };
    let mut labels = vec![blank; program.statements().len()];
    write_labels(vcgen, &mut labelling, program.body(), &local, write, &mut labels)?;
    Ok(labels)
}

fn write_labels(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    block: &[StatementId],
    local: &Local,
    write: Writer,
    all: &mut [Labels],
) -> Result<()> {
    let tuples = local.labels(vcgen, labelling, block)?;
    let mut before = tuple_text(&mut vcgen.store, &tuples[0], write);
    for (&statement, tuple) in block.iter().zip(&tuples[1..]) {
        let after = tuple_text(&mut vcgen.store, tuple, write);
        vcgen.store.hold(before.len() + after.len())?;
        all[statement.index()] = Labels { before, after: after.clone() };
        before = after;
        let locals = local.within(vcgen, labelling, statement, tuple)?;
        for (inner, local) in vcgen.program[statement].blocks.iter().zip(&locals) {
            deeper(|| write_labels(vcgen, labelling, &inner.statements, local, write, all))?;
        }
    }
    Ok(())
}
