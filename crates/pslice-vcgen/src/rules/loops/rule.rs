//! Which rule applies to a loop. Its label and its demands both come from that one choice, so no label
//! is given whose demands are those of another rule.

use pslice_expectation::Expectation;
use pslice_syntax::StatementId;

use super::solution::Question;
use super::{
    Clauses, Demands, Loop, Toss, invariant, passing, region, stopping, summary, table, unroll,
};
use crate::rules::conditions::Purpose;
use crate::rules::{Imprecision, Side, Vcgen};
use crate::{Goal, Labelling, LoopRule, Result, Sense};

/// A rule, applied to a loop that is followed by `post`.
struct Application<'a> {
    rule: Rule<'a>,
    looping: &'a Loop,
    post: Expectation,
    goal: Goal,
}

#[derive(Clone, Copy)]
enum Rule<'a> {
    Invariant(&'a Clauses),
    Summary(&'a Clauses),
    Region(&'a Clauses),
    Passing(&'a Clauses),
    /// The table at this place gives the loop's values.
    Table(usize),
    /// The loop is inside one whose table is being checked, with the claims at this place.
    InTable(usize),
    /// So many rounds, after which a run is worth `rest`.
    Unrolled {
        rounds: u32,
        rest: Expectation,
    },
}

impl<'a> Application<'a> {
    fn of(
        vcgen: &mut Vcgen,
        labelling: &mut Labelling,
        looping: &'a Loop,
        post: Expectation,
        goal: Goal,
    ) -> Result<Self> {
        use LoopRule::*;
        let rule = match (goal.rule, &looping.clauses) {
            (Partial | Total, Some(clauses)) => Rule::Invariant(clauses),
            (Summary, Some(clauses)) => Rule::Summary(clauses),
            (Region, Some(clauses)) => Rule::Region(clauses),
            (Passing, Some(clauses)) => Rule::Passing(clauses),
            (Certified(place) | Converse(place) | Progress(place), _) => Rule::InTable(place),
            (Unroll(rounds), _) => Rule::Unrolled { rounds, rest: goal.sense.best() },
            (Partial | Total | Summary | Region | Passing, None) | (Solve { .. }, _) => {
                match labelling.source.rounds(looping.id) {
                    Some(rounds) => {
                        labelling.note(Imprecision::LoopValue);
                        Rule::Unrolled { rounds, rest: limit(vcgen, post, goal, labelling.side)? }
                    }
                    None => {
                        let question = Question { looping: looping.id, post, goal: goal.solved() };
                        Rule::Table(table::place_for(vcgen, labelling, question)?)
                    }
                }
            }
        };
        Ok(Application { rule, looping, post, goal })
    }

    fn label(&self, vcgen: &mut Vcgen, labelling: &mut Labelling) -> Result<Expectation> {
        let Application { rule, looping, post, goal } = *self;
        match rule {
            Rule::Invariant(clauses) => invariant::label(vcgen, clauses, goal),
            Rule::Summary(clauses) => {
                summary::label(vcgen, labelling, looping, clauses, post, goal)
            }
            Rule::Region(clauses) => region::label(vcgen, labelling, looping, clauses, post),
            Rule::Passing(clauses) => {
                Ok(passing::analyse(vcgen, labelling, looping, clauses, post, goal)?.label)
            }
            Rule::Table(place) => Ok(labelling.certificates.label(place)),
            Rule::InTable(place) => Ok(labelling.certificates.claims(place).on_arrival(looping.id)),
            Rule::Unrolled { rounds, rest } => {
                Ok(unroll::labels(vcgen, labelling, looping, rounds, rest, post, goal)?
                    [rounds as usize])
            }
        }
    }

    /// That the loop ends, if the label rests on that.
    fn termination(&self) -> Option<Demands> {
        let clauses = match self.rule {
            Rule::Invariant(clauses) if self.goal.rule == LoopRule::Total => clauses,
            Rule::Summary(clauses) => clauses,
            _ => return None,
        };
        clauses.termination.as_ref().map(|termination| termination.demands.clone())
    }

    /// What makes the label right, beyond termination and the tailored demands.
    fn demands(&self, vcgen: &mut Vcgen, labelling: &mut Labelling) -> Result<Demands> {
        let Application { rule, looping, post, goal } = *self;
        match rule {
            Rule::Invariant(_) if looping.is_tossed(vcgen) => Ok(Demands::default()),
            Rule::Invariant(clauses) => invariant::demands(vcgen, looping, clauses, post, goal),
            Rule::Region(clauses) => region::demands(vcgen, looping, clauses, goal),
            Rule::Summary(_) | Rule::Passing(_) => Ok(Demands::default()),
            Rule::Table(place) => table::demands(vcgen, labelling, place, labelling.side),
            Rule::InTable(place) => {
                labelling.certificates.claims(place).demands(vcgen, looping, post, goal)
            }
            Rule::Unrolled { rounds, rest } => {
                unroll::demands(vcgen, labelling, looping, rounds, rest, post, goal)
            }
        }
    }

    /// Where the guard tosses, what an invariant asks of the body depends on `post`.
    fn tossed_demands(&self, vcgen: &mut Vcgen) -> Result<Demands> {
        match self.rule {
            Rule::Invariant(clauses) if self.looping.is_tossed(vcgen) => {
                invariant::demands(vcgen, self.looping, clauses, self.post, self.goal)
            }
            _ => Ok(Demands::default()),
        }
    }

    /// The demands that are chosen to suit the portion of the body, or what follows the loop. Another
    /// portion may get others.
    fn tailored_demands(&self, vcgen: &mut Vcgen, labelling: &mut Labelling) -> Result<Demands> {
        let (Application { rule, looping, post, goal }, mut demands) =
            (self, self.tossed_demands(vcgen)?);
        match *rule {
            Rule::Invariant(clauses) if goal.rule == LoopRule::Total && goal.is_signed => {
                let at_head = match looping.is_tossed(vcgen) {
                    true => Toss::of(vcgen, looping, clauses.invariant, *post, *goal)?.at_head,
                    false => clauses.invariant,
                };
                demands.add(stopping::demands(vcgen, labelling, looping, clauses, at_head, *goal)?);
            }
            Rule::Passing(clauses) => {
                demands.on_body =
                    passing::analyse(vcgen, labelling, looping, clauses, *post, *goal)?.on_body;
            }
            _ => {}
        }
        Ok(demands)
    }
}

/// The label at the head of a loop that is followed by `post`.
pub(crate) fn label(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    looping: &Loop,
    post: Expectation,
    goal: Goal,
) -> Result<Expectation> {
    Application::of(vcgen, labelling, looping, post, goal)?.label(vcgen, labelling)
}

/// What a run is worth that is not followed to its end: the worst or the best that any loop can give
/// before `post`.
///
/// Where no number is that, it is plus or minus the ghost `huge`. A condition must hold for every
/// value of that, and so fails wherever it has any weight.
pub(crate) fn limit(
    vcgen: &mut Vcgen,
    post: Expectation,
    goal: Goal,
    side: Side,
) -> Result<Expectation> {
    let sense = if side == Side::Proving { goal.sense } else { goal.sense.opposite() };
    let store = &mut vcgen.store;
    let is_never_negative = |value| store.bounds(value).0.is_some_and(|low| !low.is_negative());
    if !goal.is_signed
        || sense == Sense::Lower && is_never_negative(post) && is_never_negative(goal.blocked)
    {
        return Ok(sense.worst());
    }
    let huge = store.variable(vcgen.ghosts.huge)?;
    Ok(if sense == Sense::Lower { store.neg(huge)? } else { huge })
}

impl Vcgen<'_> {
    /// What the loop `id` demands when it is followed by the labels `posts`.
    pub fn loop_demands(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        posts: &[(Goal, Expectation)],
    ) -> Result<Demands> {
        self.demands_for(labelling, id, posts, Purpose::Conditions)
    }

    pub(in crate::rules) fn demands_for(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        posts: &[(Goal, Expectation)],
        purpose: Purpose,
    ) -> Result<Demands> {
        if !self.program[id].is_loop() {
            return Ok(Demands::default());
        }
        let looping = self.looping(id);
        let mut applications = self.applications(labelling, &looping, posts)?;
        // The check of a table needs no further one.
        applications.retain(|applied| {
            purpose == Purpose::Conditions || !matches!(applied.rule, Rule::Table(_))
        });
        let mut all = self.demands_in_common(labelling, id, &applications)?;
        for applied in &applications {
            let tailored = applied.tailored_demands(self, labelling)?;
            all.add(self.completed(id, tailored)?);
        }
        Ok(all)
    }

    /// Those of [`Vcgen::loop_demands`] that an annotated loop makes of every portion of its body.
    pub fn common_demands(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        posts: &[(Goal, Expectation)],
    ) -> Result<Demands> {
        let looping = self.looping(id);
        let applications = self.applications(labelling, &looping, posts)?;
        self.demands_in_common(labelling, id, &applications)
    }

    /// Those that an annotated loop whose guard tosses makes of its body and of `post` together. Any
    /// other loop has none.
    pub fn tossed_demands(
        &mut self,
        id: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<Demands> {
        let looping = &self.looping(id);
        let (LoopRule::Partial | LoopRule::Total, Some(clauses)) = (goal.rule, &looping.clauses)
        else {
            return Ok(Demands::default());
        };
        let demands = Application { rule: Rule::Invariant(clauses), looping, post, goal }
            .tossed_demands(self)?;
        self.completed(id, demands)
    }

    /// The loop of the table at `place`, and what checks that from one `side`.
    pub(in crate::rules) fn table_demands(
        &mut self,
        labelling: &mut Labelling,
        place: usize,
        side: Side,
    ) -> Result<(StatementId, Demands)> {
        let id = labelling.certificates.question(place).looping;
        let demands = table::demands(self, labelling, place, side)?;
        Ok((id, self.completed(id, demands)?))
    }

    fn applications<'a>(
        &mut self,
        labelling: &mut Labelling,
        looping: &'a Loop,
        posts: &[(Goal, Expectation)],
    ) -> Result<Vec<Application<'a>>> {
        posts
            .iter()
            .map(|&(goal, post)| Application::of(self, labelling, looping, post, goal))
            .collect()
    }

    fn demands_in_common(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        applications: &[Application],
    ) -> Result<Demands> {
        let mut all = Demands::default();
        all.add(applications.iter().find_map(Application::termination).unwrap_or_default());
        for applied in applications {
            all.add(applied.demands(self, labelling)?);
        }
        self.completed(id, all)
    }
}
