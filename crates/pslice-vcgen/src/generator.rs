//! A program, translated into the algebra.

use pslice_expectation::{
    Domain, Expectation, Interrupt, Limits, Mixture, NotFinite, State, Store, Substitution, Var,
    Verdict,
};
use pslice_number::Number;
use pslice_syntax::{Program, StatementId, Type, VariableId, quote_string};
use rustc_hash::FxHashMap;

use crate::action::{self, Action, Compiled};
use crate::labelling::LabelKey;
use crate::loops::Loop;
use crate::{Range, Treatment};

/// The result of work that may meet an [`Obstacle`].
pub type Result<T> = std::result::Result<T, Obstacle>;

/// Why no answer was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// A limit was met.
    Interrupt(Interrupt),
    /// A loop with no annotation cannot be solved.
    Unsolvable(StatementId, NotFinite),
}

impl std::fmt::Display for Obstacle {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Obstacle::Interrupt(interrupt) => interrupt.fmt(f),
            Obstacle::Unsolvable(..) => f.write_str("a loop could not be solved exactly"),
        }
    }
}

impl From<Interrupt> for Obstacle {
    fn from(interrupt: Interrupt) -> Obstacle {
        Obstacle::Interrupt(interrupt)
    }
}

/// Generates labels and conditions for the portions of one program.
///
/// It translates each statement into the algebra once. Every portion then uses those translations,
/// through a [`Labelling`](crate::Labelling) of its own.
///
/// ```
/// use pslice_syntax::{Portion, Program};
/// use pslice_vcgen::{Generator, Labelling, Sense};
///
/// let text = "var x: int; post x > 0; { x := 1 } [1/2] { }";
/// let program = Program::parse("coin.pw", text).unwrap();
/// let mut generator = Generator::new(&program, Default::default()).unwrap();
/// let mut whole = Labelling::new(Portion::whole(&program));
/// let (pre, _) = generator.best_pre(&mut whole, Sense::Lower).unwrap();
/// assert_eq!(generator.store.text(pre, 80).unwrap(), "1/2 * [x <= 0] + [x > 0]");
/// ```
pub struct Generator<'p> {
    /// The program.
    pub program: &'p Program,
    /// Holds every expectation that the generator gives out.
    pub store: Store,
    vars: Vec<Var>,
    compiled: Vec<Compiled>,
    has_while: bool,
    range: Range,
    requires: Expectation,
    facts: Expectation,
    treatment: Treatment,
    pub(crate) ignores_pre: bool,
    /// Whether a chain whose exact values take long is given up.
    pub(crate) is_impatient: bool,
    /// The indices of the `for` loops whose rounds are being computed.
    pub(crate) indices: State,
    /// The statements that are freed.
    pub(crate) freed: Vec<StatementId>,
    pub(crate) ghosts: Ghosts,
    /// The first labels of the whole program, which many labellings ask for.
    pub(crate) whole_labels: FxHashMap<LabelKey, Mixture>,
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

impl AsMut<Store> for Generator<'_> {
    fn as_mut(&mut self) -> &mut Store {
        &mut self.store
    }
}

impl<'p> Generator<'p> {
    /// Translates a program that [`Generator::admit`] accepts.
    pub fn new(program: &'p Program, limits: Limits) -> Result<Generator<'p>> {
        let _span = tracing::info_span!("translate").entered();
        let mut store = Store::new(limits);
        let ranks = crate::order::ranks(program);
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
        let mut generator = Generator {
            program,
            store,
            vars,
            compiled: Vec::new(),
            has_while: program.statements().any(|id| program[id].is_loop()),
            range: Range::Probability,
            requires: Expectation::ONE,
            facts: Expectation::ONE,
            treatment: Treatment::ByTypes,
            ignores_pre: false,
            is_impatient: false,
            indices: State::default(),
            freed: Vec::new(),
            ghosts,
            whole_labels: FxHashMap::default(),
        };
        generator.compiled = action::compile(&mut generator)?;
        generator.translate_requires()?;
        if program.cost().is_some() {
            generator.widen_range();
        }
        generator.fit_range()?;
        Ok(generator)
    }

    fn translate_requires(&mut self) -> Result<()> {
        let Some(written) = self.program.requires() else { return Ok(()) };
        let requires = self.value(written)?;
        self.requires = self.at_start(requires)?;
        self.find_facts()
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
        loop {
            let (in_range, steps) =
                (self.post_range()?.entailment, self.store.tuning().algebra_steps);
            match Store::within(&mut self.store, steps, |store| store.decide(&in_range))? {
                Some(Verdict::Invalid(_)) => self.widen_range(),
                Some(Verdict::Valid | Verdict::Open) | None => return Ok(()),
            }
        }
    }

    /// The range that `post` is taken to lie in. That it does is one of the conditions.
    #[doc(hidden)]
    pub fn range(&self) -> Range {
        self.range
    }

    /// Takes the next wider range, once `post` has been seen to leave this one.
    #[doc(hidden)]
    pub fn widen_range(&mut self) {
        self.range = match self.range {
            Range::Probability => Range::NonNegative,
            Range::NonNegative | Range::Signed => Range::Signed,
        };
    }

    /// The initial states that the claim covers.
    #[doc(hidden)]
    pub fn requires(&self) -> Expectation {
        self.requires
    }

    /// What `requires` says of the parameters. They never change, so it holds at every point.
    #[doc(hidden)]
    pub fn facts(&self) -> Expectation {
        self.facts
    }

    /// Makes the claim cover every initial state.
    #[doc(hidden)]
    pub fn drop_requires(&mut self) {
        (self.requires, self.facts) = (Expectation::ONE, Expectation::ONE);
    }

    /// Replaces the claim by the question what the value is where the variables have `values`.
    #[doc(hidden)]
    pub fn ask_for_value(&mut self, values: &State) -> Result<()> {
        let has_values = self.store.table(vec![(values, Expectation::ONE)], Expectation::ZERO)?;
        let fixed: Vec<Var> = values.iter().map(|(var, _)| var).collect();
        let requires = self.store.fix(self.requires, &fixed, values)?;
        self.requires = self.store.mul(has_values, requires)?;
        self.ignores_pre = true;
        self.find_facts()
    }

    /// How loops with no annotation are given their labels.
    #[doc(hidden)]
    pub fn treatment(&self) -> &Treatment {
        &self.treatment
    }

    /// Changes that, and gives the earlier way. Labellings that were made before are then stale.
    #[doc(hidden)]
    pub fn treat_loops(&mut self, treatment: Treatment) -> Treatment {
        std::mem::replace(&mut self.treatment, treatment)
    }

    /// The ghost that stands in a label for a value with no bound.
    #[doc(hidden)]
    pub fn huge(&self) -> Var {
        self.ghosts.huge
    }

    /// Whether the program has neither a `while` loop nor a freed statement.
    pub(crate) fn is_straight(&self) -> bool {
        !self.has_while && self.freed.is_empty()
    }

    pub(crate) fn replace_loop(&mut self, looping: Loop) {
        let place = looping.id.index();
        self.compiled[place].action = Action::Loop(looping.into());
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

    pub(crate) fn compiled_mut(&mut self, statement: StatementId) -> &mut Compiled {
        &mut self.compiled[statement.index()]
    }

    /// The value of a new variable that the program cannot name.
    pub(crate) fn fresh(&mut self, name: &str, domain: Domain) -> Result<Expectation> {
        let var = ghost(self.program, &mut self.store, name, domain);
        Ok(self.store.variable(var)?)
    }

    /// A new variable for what `value` was at the start of a round, and the substitution that says
    /// so.
    pub(crate) fn snapshot(
        &mut self,
        name: &str,
        domain: Domain,
        value: Expectation,
    ) -> Result<(Expectation, Substitution)> {
        let var = ghost(self.program, &mut self.store, name, domain);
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
