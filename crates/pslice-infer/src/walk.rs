//! The transformer, with a stand-in for each loop whose annotation is sought.

use std::collections::BTreeSet;

use pslice_expectation::{Domain, Entailment, Expectation, Mixture, State, Store, Var};
use pslice_number::Number;
use pslice_syntax::{Portion, Rounds, StatementId, View, deeper};
use pslice_vcgen::rules::{Form, Vcgen};
use pslice_vcgen::{ConditionKind, Goal, Labelling, Obligation, Result};

/// The loops whose annotations are sought. Each loop around one is also one, or is annotated.
pub(crate) type OpenLoops = BTreeSet<StatementId>;

/// Gives the label before an open loop from that after it, and adds what that demands to the walk.
pub(crate) type StandIn<'a> =
    dyn FnMut(&mut BackwardPass, StatementId, Expectation) -> Result<Expectation> + 'a;

/// The stand-in that takes each open loop to do nothing.
pub(crate) fn as_skip(
    _: &mut BackwardPass,
    _: StatementId,
    post: Expectation,
) -> Result<Expectation> {
    Ok(post)
}

/// A backward pass, and the entailments that make its labels right.
pub(crate) struct BackwardPass<'a, 'p> {
    pub vcgen: &'a mut Vcgen<'p>,
    pub goal: Goal,
    pub demands: Vec<Entailment>,
    /// The values that the indices of the `for` loops around the point reached have.
    pub this_round: Expectation,
    open: &'a OpenLoops,
    labelling: Labelling,
    /// What is demanded of bodies that have not been walked yet.
    rounds: Vec<(StatementId, Round)>,
}

/// That where `given` holds, the body gives `promised` if `post` follows it.
pub(crate) struct Round {
    pub given: Expectation,
    pub promised: Expectation,
    pub post: Expectation,
}

impl<'a, 'p> BackwardPass<'a, 'p> {
    pub fn new(vcgen: &'a mut Vcgen<'p>, open: &'a OpenLoops, goal: Goal) -> BackwardPass<'a, 'p> {
        let labelling = Labelling::new(Portion::whole(vcgen.program));
        let this_round = Expectation::ONE;
        BackwardPass {
            vcgen,
            goal,
            demands: Vec::new(),
            this_round,
            open,
            labelling,
            rounds: Vec::new(),
        }
    }

    pub fn store(&mut self) -> &mut Store {
        &mut self.vcgen.store
    }

    /// Demands `round` of the body of the loop `id`.
    pub fn demand_of_body(&mut self, id: StatementId, round: Round) {
        self.rounds.push((id, round));
    }

    /// The label before the body of the loop `id`, if `post` stands at its head.
    pub fn body(
        &mut self,
        id: StatementId,
        post: Expectation,
        stand_in: &mut StandIn,
    ) -> Result<Expectation> {
        let post = self.vcgen.before_toss(id, post, self.goal)?;
        self.block(&self.vcgen.program[id].blocks[0].statements, post, stand_in)
    }

    /// The label before `block`.
    pub fn block(
        &mut self,
        block: &[StatementId],
        post: Expectation,
        stand_in: &mut StandIn,
    ) -> Result<Expectation> {
        let mut label = post;
        for &id in block.iter().rev() {
            label = deeper(|| self.statement(id, label, stand_in))?;
            while let Some((looping, round)) = self.rounds.pop() {
                let given = deeper(|| self.body(looping, round.post, stand_in))?;
                self.demands
                    .push(self.goal.sense.entailment(round.promised, given).given(round.given));
            }
        }
        Ok(label)
    }

    fn statement(
        &mut self,
        id: StatementId,
        post: Expectation,
        stand_in: &mut StandIn,
    ) -> Result<Expectation> {
        let (program, goal) = (self.vcgen.program, self.goal);
        if self.open.contains(&id) {
            let at_head = stand_in(self, id, post)?;
            return self.vcgen.before_toss(id, at_head, goal);
        }
        let is_taken_apart = self.vcgen.has_loop(id) || self.vcgen.has_adversary(id);
        if let View::For(rounds) = View::from(&program[id])
            && is_taken_apart
        {
            return self.counted_loop(id, rounds, post, stand_in);
        }
        let label = match self.vcgen.form(id) {
            Form::Branch if is_taken_apart => {
                let mut arms = Vec::new();
                for arm in &program[id].blocks {
                    arms.push(self.block(&arm.statements, post, stand_in)?);
                }
                let joined = self.join(id, &arms)?;
                self.vcgen.guarded(id, joined, goal)?
            }
            Form::AnnotatedLoop => {
                self.demands_of_annotation(id, post)?;
                self.vcgen.wpre(&mut self.labelling, id, post, goal)?
            }
            Form::Atomic | Form::Branch | Form::CountedLoop | Form::SolvedLoop => {
                self.vcgen.wpre(&mut self.labelling, id, post, goal)?
            }
        };
        Ok(self.vcgen.store.collapse(&label)?)
    }

    /// Goes back round by round. What a round demands is demanded only of its own index.
    fn counted_loop(
        &mut self,
        id: StatementId,
        rounds: &Rounds,
        mut label: Expectation,
        stand_in: &mut StandIn,
    ) -> Result<Expectation> {
        let (body, index) = (&self.vcgen.program[id].blocks[0], self.vcgen.var(rounds.index));
        let outer_round = self.this_round;
        for value in rounds.values().rev() {
            let (state, earlier) = (State::from_iter([(index, value)]), self.demands.len());
            let has_value =
                self.store().table(vec![(&state, Expectation::ONE)], Expectation::ZERO)?;
            self.this_round = self.store().mul(outer_round, has_value)?;
            let before = self.block(&body.statements, label, stand_in)?;
            label = self.store().fix(before, &[index], &state)?;
            for demand in &mut self.demands[earlier..] {
                demand.given = self.vcgen.store.mul(demand.given, has_value)?;
            }
        }
        self.this_round = outer_round;
        Ok(label)
    }

    /// The worse of two templates is not linear in their unknowns. So the adversary's pick becomes a
    /// variable, and each demand is made for both its values. That lets it see less than it really
    /// does, which the real check will notice.
    fn join(&mut self, id: StatementId, arms: &[Expectation]) -> Result<Mixture> {
        let (program, store) = (self.vcgen.program, &mut self.vcgen.store);
        let is_ghost = |var: &Var| var.index() >= program.variables().len();
        if matches!(View::from(&program[id]), View::Adversary)
            && store.variables_of(arms.iter().copied()).iter().any(is_ghost)
        {
            let pick = store.declare("pick", Domain::truth(), u32::MAX);
            return Ok(store.by_value(pick, [(Number::ZERO, arms[0])], arms[1])?.into());
        }
        self.vcgen.join_arms(id, None, arms.iter().map(|&arm| arm.into()).enumerate(), self.goal)
    }

    /// A user's invariant asks something of the open loops after it, and of those inside it.
    fn demands_of_annotation(&mut self, id: StatementId, post: Expectation) -> Result<()> {
        let demands = self.vcgen.common_demands(&mut self.labelling, id, &[(self.goal, post)])?;
        self.demands.extend(demands.on_exit.into_iter().map(|condition| condition.entailment));
        if self.vcgen.program.within(id).any(|inner| self.open.contains(&inner)) {
            for Obligation { kind, given, pre, post, .. } in demands.on_body {
                if matches!(kind, ConditionKind::Invariant | ConditionKind::Region) {
                    self.demand_of_body(id, Round { given, promised: pre, post });
                }
            }
        }
        Ok(())
    }
}
