//! The proof rules: a program and a claim, translated into the algebra, and all that [`Vcgen`] makes
//! of them. Every verdict rests on this folder, which holds no search.
//!
//! | file | job |
//! | --- | --- |
//! | `claim.rs`, `proof.rs` | What is to be shown and what shows it, as plain data. |
//! | `admit.rs`, `translate.rs`, `action.rs`, `order.rs` | From the program to the algebra. |
//! | `wpre.rs`, `counted.rs`, `loops/` | The transformer, and the rule for each loop. |
//! | `specification.rs`, `conditions.rs` | The claim as obligations, and the conditions that meet them. |
//! | `labelling.rs`, `precision.rs` | One portion's labels, and how far they may be from the truth. |
//! | `freed.rs` | Statements whose targets get the best values. |
//! | `forward.rs`, `network.rs` | The forward meaning of statements, and networks as tables. |
//! | `fault.rs`, `grain.rs` | Two analyses for messages and lower bounds. No verdict uses them. |

pub(crate) mod action;
mod admit;
mod claim;
mod conditions;
pub(crate) mod counted;
mod fault;
pub mod forward;
pub(crate) mod freed;
mod grain;
pub(crate) mod labelling;
pub(crate) mod loops;
pub(crate) mod network;
mod order;
mod precision;
mod proof;
pub(crate) mod specification;
mod translate;
mod wpre;

use std::rc::Rc;

use pslice_expectation::{
    Domain, Expectation, Limits, Mixture, State, Store, Substitution, Var, Verdict,
};
use pslice_number::Number;
use pslice_syntax::{Program, StatementId, Type, VariableId, quote_string};
use rustc_hash::FxHashMap;

use self::action::Compiled;
pub use self::action::Form;
pub use self::claim::{Claim, Pre};
pub use self::fault::Fault;
pub use self::freed::Freed;
use self::labelling::LabelKey;
pub use self::labelling::Side;
pub use self::loops::solution::{ByHead, StepBounds, Strategy};
pub use self::loops::{Found, FoundVariant, Guard};
pub use self::network::{NodeTable, Share, Tables};
pub use self::precision::{Imprecision, can_refute, has_tables};
pub use self::proof::{Annotations, LoopTable, Proof};
pub use self::specification::Range;
use crate::Result;

/// The generator of verification conditions for one program and one claim.
///
/// It translates each statement into the algebra once, and none of that changes afterwards. All that
/// differs from one question to the next, such as the portion, stands in a [`Labelling`](crate::Labelling).
pub struct Vcgen<'p> {
    /// The program.
    pub program: &'p Program,
    /// Holds every expectation that it gives out.
    pub store: Store,
    claim: Claim,
    vars: Vec<Var>,
    compiled: Vec<Compiled>,
    /// The number of variables and ghosts.
    declared: usize,
    has_while: bool,
    range: Range,
    requires: Expectation,
    facts: Expectation,
    pub(crate) ghosts: Ghosts,
    /// What each statement writes when it is freed, once that has been asked.
    freed_targets: FxHashMap<StatementId, Rc<[freed::Target]>>,
    /// The first labels of the whole program, which many labellings ask for.
    whole_labels: FxHashMap<LabelKey, Mixture>,
}

/// Variables that the rules need and the program cannot name.
#[derive(Clone, Copy)]
pub(crate) struct Ghosts {
    /// What `pre` was in the initial state, for a probability.
    initial_probability: Var,
    /// The same for any other value.
    initial_value: Var,
    /// The distance to a solved loop's exit before a round.
    pub distance: Var,
    /// Stands for a value with no bound.
    pub huge: Var,
    /// The same for one that a freed statement gives.
    pub boundless: Var,
}

impl AsMut<Store> for Vcgen<'_> {
    fn as_mut(&mut self) -> &mut Store {
        &mut self.store
    }
}

impl<'p> Vcgen<'p> {
    /// Translates a program that [`Vcgen::admit`] accepts.
    pub fn new(
        program: &'p Program,
        claim: &Claim,
        annotations: &Annotations,
        limits: Limits,
    ) -> Result<Vcgen<'p>> {
        let _span = tracing::info_span!("translate").entered();
        let mut store = Store::new(limits);
        let ranks = order::ranks(program);
        let declare = |id: VariableId| {
            store.declare(&program[id].spelling(), domain(program, id), ranks[id.index()])
        };
        let vars = program.variables().map(declare).collect();
        let zero = || Some(Number::ZERO);
        let ghosts = Ghosts {
            initial_probability: ghost(
                program,
                &mut store,
                "f0",
                Domain::reals(zero(), Some(Number::ONE)),
            ),
            distance: ghost(
                program,
                &mut store,
                "d0",
                Domain::integers(zero(), Some(i64::from(i32::MAX).into())),
            ),
            huge: ghost(program, &mut store, "huge", Domain::reals(zero(), None)),
            initial_value: ghost(program, &mut store, "f0", Domain::reals(None, None)),
            boundless: ghost(program, &mut store, "boundless", Domain::reals(zero(), None)),
        };
        let mut vcgen = Vcgen {
            program,
            store,
            vars,
            compiled: Vec::new(),
            has_while: program.statements().any(|id| program[id].is_loop()),
            declared: ghosts.boundless.index() + 1,
            range: Range::Probability,
            requires: Expectation::ONE,
            facts: Expectation::ONE,
            claim: claim.clone(),
            ghosts,
            freed_targets: FxHashMap::default(),
            whole_labels: FxHashMap::default(),
        };
        vcgen.compiled = action::compile(&mut vcgen, annotations)?;
        vcgen.translate_requires()?;
        if program.cost().is_some() {
            vcgen.range = Range::NonNegative;
        }
        vcgen.fit_range()?;
        Ok(vcgen)
    }

    fn translate_requires(&mut self) -> Result<()> {
        if let Some(written) = self.claim.requires {
            let requires = self.value(written)?;
            self.requires = self.at_start(requires)?;
        }
        let start: &State = &self.claim.start;
        let fixed: Vec<Var> = start.iter().map(|(var, _)| var).collect();
        if !fixed.is_empty() {
            let has_values =
                self.store.table(vec![(start, Expectation::ONE)], Expectation::ZERO)?;
            let requires = self.store.fix(self.requires, &fixed, start)?;
            self.requires = self.store.mul(has_values, requires)?;
        }
        if self.requires == Expectation::ONE { Ok(()) } else { self.find_facts() }
    }

    /// The parameters have values for which some values of the other variables meet `requires`.
    fn find_facts(&mut self) -> Result<()> {
        let others = self
            .program
            .variables()
            .filter(|&id| !self.program[id].is_param && self.program[id].is_global());
        let others: Vec<Var> = others.map(|id| self.var(id)).collect();
        let fails = self.store.not(self.requires)?;
        let always_fails =
            self.store.infimum(fails, Expectation::ONE, &others, self.ghosts.huge)?;
        self.facts = self.store.at_most(always_fails.value, Expectation::ZERO)?;
        Ok(())
    }

    /// Widens the range until the algebra no longer shows that `post` leaves it.
    fn fit_range(&mut self) -> Result<()> {
        let (in_range, steps) = (self.post_range()?.entailment, self.store.tuning().algebra_steps);
        match Store::within(&mut self.store, steps, |store| store.decide(&in_range))? {
            Some(Verdict::Invalid(_)) => self.widen_range(),
            Some(Verdict::Valid | Verdict::Open) | None => Ok(()),
        }
    }

    /// Takes a wider range, once `post` has been seen to leave this one. This ends the translation, and
    /// must come before any label is made.
    pub fn widen_range(&mut self) -> Result<()> {
        self.range = match self.range {
            Range::Probability => Range::NonNegative,
            Range::NonNegative | Range::Signed => Range::Signed,
        };
        self.fit_range()
    }

    /// What is to be shown.
    pub fn claim(&self) -> &Claim {
        &self.claim
    }

    /// The range that `post` is taken to lie in. That it does is one of the conditions.
    pub fn range(&self) -> Range {
        self.range
    }

    /// The initial states that the claim covers.
    pub fn requires(&self) -> Expectation {
        self.requires
    }

    /// What `requires` says of the parameters. They never change, so it holds at every point.
    pub fn facts(&self) -> Expectation {
        self.facts
    }

    /// The ghost that stands in a label for a value with no bound.
    pub fn huge(&self) -> Var {
        self.ghosts.huge
    }

    /// The ghost that stands for a value which a freed statement can make as good as it likes.
    pub fn boundless(&self) -> Var {
        self.ghosts.boundless
    }

    /// Whether `var` is one of the program's variables or of the ghosts that its translation has made.
    pub fn is_declared(&self, var: Var) -> bool {
        var.index() < self.declared
    }

    /// The ghost for what `pre` was in the initial state.
    pub(crate) fn initial_pre(&self) -> Var {
        match self.range {
            Range::Probability => self.ghosts.initial_probability,
            Range::NonNegative | Range::Signed => self.ghosts.initial_value,
        }
    }

    /// The algebra's variable for one of the program's.
    pub fn var(&self, variable: VariableId) -> Var {
        self.vars[variable.index()]
    }

    /// The variables that `statement` itself reads, assigns or names in its annotation.
    pub fn named_by(&self, statement: StatementId) -> impl Iterator<Item = Var> {
        let statement = &self.program[statement];
        let variables =
            self.program.mentioned(statement.expressions()).into_iter().chain(statement.targets());
        variables.map(|variable| self.var(variable))
    }

    /// The variables that `statements` themselves assign, in order and without repeats.
    pub fn assigned_by(&self, statements: impl Iterator<Item = StatementId>) -> Vec<Var> {
        let mut assigned: Vec<Var> =
            statements.flat_map(|id| self.program[id].targets()).map(|id| self.var(id)).collect();
        assigned.sort();
        assigned.dedup();
        assigned
    }

    pub(crate) fn compiled(&self, statement: StatementId) -> &Compiled {
        &self.compiled[statement.index()]
    }

    /// A new variable that the program cannot name.
    pub(crate) fn fresh(&mut self, name: &str, domain: Domain) -> Var {
        self.declared += 1;
        ghost(self.program, &mut self.store, name, domain)
    }

    /// The value of such a variable.
    pub(crate) fn fresh_value(&mut self, name: &str, domain: Domain) -> Result<Expectation> {
        let var = self.fresh(name, domain);
        Ok(self.store.variable(var)?)
    }

    /// The ghost `var` as what `value` was at the start of a round, and the substitution that says so.
    pub(crate) fn snapshot(
        &mut self,
        var: Var,
        value: Expectation,
    ) -> Result<(Expectation, Substitution)> {
        Ok((self.store.variable(var)?, self.store.substitution(vec![(var, value)])))
    }
}

fn ghost(program: &Program, store: &mut Store, name: &str, domain: Domain) -> Var {
    let mut name = name.to_owned();
    while program.variables().any(|id| program[id].name == name) {
        name.push('_');
    }
    store.declare(&name, domain, u32::MAX)
}

fn domain(program: &Program, variable: VariableId) -> Domain {
    match &program[variable].ty {
        Type::Bool => Domain::truth(),
        Type::Int { low, high } => Domain::integers(low.clone(), high.clone()),
        // It starts at 0, and a negative tick goes wrong.
        Type::Real if program.cost() == Some(variable) => Domain::reals(Some(Number::ZERO), None),
        Type::Real => Domain::reals(None, None),
        Type::Enumeration(values) => {
            Domain::names(values.iter().map(|&value| quote_string(&program[value])).collect())
        }
    }
}
