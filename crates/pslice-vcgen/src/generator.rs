//! The stable way to the rules, for a program's own claim and with its loops solved by their types.

use pslice_expectation::{Entailment, Expectation, Limits, Mixture, State, Store, Var};
use pslice_number::Number;
use pslice_syntax::{InputError, Portion, Program, Span, StatementId, VariableId};

use crate::rules::{Annotations, Claim, Vcgen};
use crate::solve::Treatment;
use crate::{
    Condition, Demands, Goal, Labelling, Obligation, Outcome, Result, Sense, Specification,
};

/// Generates labels and conditions for the portions of one program.
///
/// It translates each statement into the algebra once. Every portion then uses those translations,
/// through a [`Labelling`] of its own.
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
    /// It has the store only while it works.
    rules: Vcgen<'p>,
}

impl AsMut<Store> for Generator<'_> {
    fn as_mut(&mut self) -> &mut Store {
        &mut self.store
    }
}

impl Labelling {
    /// Starts on `portion`, with the paper's labels. A loop with no annotation is solved from all its
    /// states.
    pub fn new(portion: Portion) -> Labelling {
        Treatment::ByTypes.labelling(portion)
    }
}

impl<'p> Generator<'p> {
    /// Refuses what is well typed but has no proof rule.
    pub fn admit(program: &Program) -> std::result::Result<(), InputError> {
        Vcgen::admit(program)
    }

    /// Translates a program that [`Generator::admit`] accepts.
    pub fn new(program: &'p Program, limits: Limits) -> Result<Generator<'p>> {
        let mut rules = Vcgen::new(program, &Claim::of(program), &Annotations::default(), limits)?;
        let store = std::mem::replace(&mut rules.store, Store::new(Limits::default()));
        Ok(Generator { program, store, rules })
    }

    fn lend<T>(&mut self, work: impl FnOnce(&mut Vcgen<'p>) -> T) -> T {
        std::mem::swap(&mut self.store, &mut self.rules.store);
        let result = work(&mut self.rules);
        std::mem::swap(&mut self.store, &mut self.rules.store);
        result
    }

    /// Starts on `portion`, with labels that take the worst initial value of each variable before its
    /// first assignment, unless something earlier reads it. They are sound and stay small, but may fail
    /// where the paper's hold.
    pub fn forgetful(&self, portion: Portion, obligations: &[Obligation]) -> Labelling {
        self.rules.forgetful_in(&self.store, Labelling::new(portion), obligations)
    }

    /// The ways in which a statement that does not go wrong can turn out, if it is atomic and no
    /// observation. `None` also when `lookup` lacks a value that the probabilities need.
    pub fn outcomes(
        &self,
        statement: StatementId,
        lookup: &dyn Fn(Var) -> Option<Number>,
    ) -> Option<Vec<Outcome>> {
        self.rules.outcomes(&self.store, statement, lookup)
    }

    /// The same as [`Generator::diagram`].
    pub fn settle(&mut self, label: &Mixture, goal: Goal) -> Result<Expectation> {
        self.diagram(label, goal)
    }

    /// The algebra's variable for one of the program's.
    pub fn var(&self, variable: VariableId) -> Var {
        self.rules.var(variable)
    }

    /// The variables that `statement` itself reads, assigns or names in its annotation.
    pub fn named_by(&self, statement: StatementId) -> impl Iterator<Item = Var> {
        self.rules.named_by(statement)
    }

    /// The variables that `statements` themselves assign, in order and without repeats.
    pub fn assigned_by(&self, statements: impl Iterator<Item = StatementId>) -> Vec<Var> {
        self.rules.assigned_by(statements)
    }

    /// Where `statement` itself does not go wrong.
    pub fn safe(&self, statement: StatementId) -> Expectation {
        self.rules.safe(statement)
    }

    /// Where `statement` itself neither goes wrong nor blocks the run.
    pub fn passes(&mut self, statement: StatementId) -> Result<Expectation> {
        self.lend(|rules| rules.passes(statement))
    }

    /// Whether `statement` is or holds a `while` loop.
    pub fn has_loop(&self, statement: StatementId) -> bool {
        self.rules.has_loop(statement)
    }

    /// The weight of each block of an `if` or a choice. Empty for other statements.
    pub fn weights(&self, statement: StatementId) -> &[Expectation] {
        self.rules.weights(statement)
    }

    /// A statement at which some run from `start` goes wrong, and the state there. The search need not
    /// end, so it wants a budget of steps.
    pub fn fault_from(&mut self, start: State) -> Result<Option<(StatementId, State)>> {
        self.lend(|rules| rules.fault_from(start))
    }

    /// The program's post-expectation, and where it is written.
    pub fn post(&mut self) -> Result<(Expectation, Span)> {
        self.lend(|rules| rules.post())
    }

    /// The pre-expectation that the program states, if it states one.
    pub fn stated_pre(&mut self) -> Result<Option<Expectation>> {
        self.lend(|rules| rules.stated_pre())
    }

    /// The goal for the program's bound, or for the lower half of an exact one.
    pub fn main_goal(&mut self) -> Result<Goal> {
        self.lend(|rules| rules.main_goal())
    }

    /// Where the first `observe` is written, if there is one.
    pub fn first_observation(&self) -> Option<Span> {
        self.rules.first_observation()
    }

    /// The best pre-expectation that a portion supports, and the chance that no observation blocks it.
    pub fn best_pre(
        &mut self,
        labelling: &mut Labelling,
        sense: Sense,
    ) -> Result<(Expectation, Expectation)> {
        self.lend(|rules| rules.best_pre(labelling, sense))
    }

    /// The program's specification. Without a `pre`, it has the best one that the whole program
    /// supports.
    pub fn specification(&mut self, whole: &mut Labelling) -> Result<Specification> {
        self.lend(|rules| rules.specification(whole))
    }

    /// Every condition of the labelling's portion.
    pub fn all_conditions(
        &mut self,
        labelling: &mut Labelling,
        specification: &Specification,
    ) -> Result<Vec<Condition>> {
        self.lend(|rules| rules.all_conditions(labelling, specification))
    }

    /// Whether `chance` is known to be 0 in every state that the claim covers.
    pub fn never(&mut self, chance: Expectation) -> Result<bool> {
        self.lend(|rules| rules.never(chance))
    }

    /// `label` where `statement` does not go wrong, and the worst elsewhere.
    pub fn guarded(
        &mut self,
        statement: StatementId,
        label: Mixture,
        goal: Goal,
    ) -> Result<Mixture> {
        self.lend(|rules| rules.guarded(statement, label, goal))
    }

    /// The label before `statement`, which the labelling's portion keeps.
    pub fn wpre(
        &mut self,
        labelling: &mut Labelling,
        statement: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        self.lend(|rules| rules.wpre(labelling, statement, post, goal))
    }

    /// The label before the kept statements of `block`.
    pub fn wpre_block(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        post: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        self.lend(|rules| rules.wpre_block(labelling, block, post, goal))
    }

    /// A label as one diagram.
    pub fn diagram(&mut self, label: &Mixture, goal: Goal) -> Result<Expectation> {
        self.lend(|rules| rules.diagram(label, goal))
    }

    /// A label in a form that can be compared with others of its goal.
    pub fn comparable(&mut self, label: Mixture, goal: Goal) -> Result<Mixture> {
        self.lend(|rules| rules.comparable(label, goal))
    }

    /// That `obligation` is met, if `label` stands at the start of its block.
    pub fn entailment(&mut self, obligation: &Obligation, label: Mixture) -> Result<Entailment> {
        self.lend(|rules| rules.entailment(obligation, label))
    }

    /// The same as a condition.
    pub fn condition(&mut self, obligation: &Obligation, label: Mixture) -> Result<Condition> {
        self.lend(|rules| rules.condition(obligation, label))
    }

    /// The conditions under which `block` meets `obligations`: one for each, then those of its loops.
    pub fn conditions(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        obligations: &[Obligation],
    ) -> Result<Vec<Condition>> {
        self.lend(|rules| rules.conditions(labelling, block, obligations))
    }

    /// The conditions of the loops in `block`, which is followed by the labels `posts`.
    pub fn conditions_within(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        posts: Vec<(Goal, Expectation)>,
    ) -> Result<Vec<Condition>> {
        self.lend(|rules| rules.conditions_within(labelling, block, posts))
    }

    /// What the loop `id` demands when it is followed by the labels `posts`.
    pub fn loop_demands(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        posts: &[(Goal, Expectation)],
    ) -> Result<Demands> {
        self.lend(|rules| rules.loop_demands(labelling, id, posts))
    }
}
