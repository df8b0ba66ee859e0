//! Which entries of a network an exact claim cannot do without.
//!
//! A *balance* is a function of the variables whose mean must be 0 in every initial state. The
//! first is `post - pre`, where the observations pass. Nodes are summed out of it, children first.
//!
//! Where a portion lacks an assignment, the node keeps its initial value. Take two initial states
//! that differ only there. The difference of their means is a sum over *contexts*, the states of the
//! other variables: the chance of getting to the context and to a removed assignment, times the
//! difference that the node's value makes to the balance there. That sum must be 0. So a term that
//! nothing can cancel has the chance 0, and if some run gets to its context, its row stays whole.
//!
//! If that settles all contexts, the node acts in every slice as it does in the program. Otherwise
//! each subset of the assignments in doubt is a case of its own, with one balance for each initial
//! value.

use std::collections::BTreeSet;

use pslice_network::tables::{Table, sum_out};
use pslice_number::{Integer, Number};
use pslice_syntax::{Portion, Program, StatementId};
use pslice_vcgen::Result;
use pslice_vcgen::rules::{NodeTable, Share, Tables, Vcgen};
use rustc_hash::{FxHashMap, FxHashSet};

use super::bound::ConstantBound;
use super::node::{Factor, Subset, members};
use super::signs::{Cancellation, Judge, fates, independent, uncancelled};
use super::sums::Mean;

pub(super) struct Network {
    widths: Vec<usize>,
    /// Each after its parents.
    nodes: Vec<Factor>,
    first_balance: Table<Integer>,
}

/// The portions that agree on the observations and on some of the nodes.
#[derive(Clone)]
pub(super) struct Case {
    /// What those of them that verify all keep.
    pub kept: Portion,
    /// They keep at least as many further statements as these.
    fewest_more: Vec<StatementId>,
    /// The places of the nodes that are not summed out yet.
    open: Vec<usize>,
    /// Each is 1 where a part of a kept observation holds.
    evidence: Vec<Table<Integer>>,
    /// They have one scope.
    balances: Vec<Table<Integer>>,
}

/// A case, ready for one node to be summed out.
struct Step<'a> {
    node: &'a Factor,
    /// The case without that node. Its balances still have the node's variable, as their last.
    rest: Case,
    /// Whether each value of the node can pass the observations.
    may_pass: Vec<bool>,
    /// The assignments whose removal may cancel.
    doubtful: Vec<StatementId>,
}

impl Case {
    pub fn is_complete(&self) -> bool {
        self.open.is_empty()
    }

    pub fn least_size(&self, program: &Program) -> usize {
        self.kept.size(program) + self.fewest_more.len()
    }

    pub fn least_portion(&self, program: &Program) -> Portion {
        Portion::keeping(program, self.kept.kept().chain(self.fewest_more.iter().copied()))
    }

    fn scope(&self) -> &[usize] {
        &self.balances[0].scope
    }
}

impl Network {
    /// `None` unless `allowed` is a network in which each run assigns each node once.
    pub fn of(
        vcgen: &mut Vcgen,
        allowed: &Portion,
        claim: &ConstantBound,
    ) -> Result<Option<Network>> {
        let Some(Tables { nodes, value, .. }) = vcgen.tables(allowed, claim.post)? else {
            return Ok(None);
        };
        let node = |NodeTable { table, shares, .. }| {
            let (&var, parents) = table.scope.split_last()?;
            Some(Factor { var, parents: parents.to_vec(), shares: shares?, table })
        };
        let nodes: Option<Vec<Factor>> = nodes.into_iter().map(node).collect();
        let (first_balance, _) = value.map(|value| value - &claim.value).in_units();
        Ok(nodes.map(|nodes| Network { widths: vcgen.widths(), nodes, first_balance }))
    }

    /// One case for each set of observations, or none if those are too many.
    pub fn first_cases(
        &self,
        vcgen: &mut Vcgen,
        allowed: &Portion,
        needed: &Portion,
    ) -> Result<Vec<Case>> {
        let program = vcgen.program;
        let mut optional = allowed.of(program.body());
        optional.retain(|&id| program[id].is_observation() && !needed.keeps(id));
        if optional.len() > vcgen.store.tuning().doubtful_statements {
            return Ok(Vec::new());
        }
        let mut cases = Vec::new();
        for subset in (0..1 << optional.len()).rev() {
            let kept = Portion::keeping(program, needed.kept().chain(members(&optional, subset)));
            let Some(case) = self.first_case(vcgen, kept)? else { return Ok(Vec::new()) };
            cases.push(case);
        }
        Ok(cases)
    }

    /// The portions that have just the observations of `kept`, unless those make too large a table.
    pub fn first_case(&self, vcgen: &mut Vcgen, kept: Portion) -> Result<Option<Case>> {
        let mut evidence = Vec::new();
        for condition in vcgen.evidence(&kept)? {
            let Some(table) = vcgen.table(condition)? else { return Ok(None) };
            evidence.push(table.in_units().0);
        }
        let (open, balances) = ((0..self.nodes.len()).collect(), vec![self.first_balance.clone()]);
        Ok(Some(Case { kept, fewest_more: Vec::new(), open, evidence, balances }))
    }

    /// Whether the balances cannot all have the mean 0, whatever is kept of the open nodes.
    pub fn is_refuted(&self, vcgen: &mut Vcgen, case: &Case) -> Result<bool> {
        // A lone balance is nearly always the program's own, which has both signs.
        if case.balances.len() == 1 && !case.is_complete() {
            return Ok(false);
        }
        let values =
            |context: usize| case.balances.iter().map(move |all| all.entries[context].clone());
        let terms = Vec::from_iter((0..case.balances[0].entries.len()).flat_map(values));
        let fates = fates(&mut vcgen.store, &terms, case.balances.len())?;
        let is_lone = with_fate(case.scope(), &fates, Cancellation::Uncancelled);
        Ok(self.reached(vcgen, case, is_lone, &[])?.is_some_and(|any| any.entries[0]))
    }

    /// The places of the nodes that can be summed out next, those that leave the least first.
    fn childless(&self, vcgen: &mut Vcgen, case: &Case) -> Result<Vec<usize>> {
        vcgen.store.spend(case.open.len() + vcgen.program.statements().len() / 64)?;
        let parents = case.open.iter().flat_map(|&place| &self.nodes[place].parents);
        let (has_child, mut places) = (FxHashSet::from_iter(parents), case.open.clone());
        let size_after = |&place: &usize| {
            let node = &self.nodes[place];
            let scope = BTreeSet::from_iter(case.scope().iter().chain(&node.table.scope));
            let others = scope.into_iter().filter(|&&var| var != node.var);
            others.fold(case.balances.len(), |size, &var| size.saturating_mul(self.widths[var]))
        };
        places.retain(|place| {
            !has_child.contains(&self.nodes[*place].var)
                && size_after(place) <= vcgen.store.tuning().balance_entries
        });
        places.sort_by_cached_key(size_after);
        Ok(places)
    }

    /// A portion of `case` that is likely to verify. It has each row in which a node's value makes a
    /// difference to some run, as if nothing ever cancelled.
    pub fn without_cancelling(&self, vcgen: &mut Vcgen, mut case: Case) -> Result<Portion> {
        while let Some(&place) = self.childless(vcgen, &case)?.first()
            && let Some(step) = self.step(vcgen, &case, place, uncancelled)?
            && let Some(next) = self.cases_after(vcgen, step)?.and_then(|mut only| only.pop())
        {
            case = next;
        }
        let open = case.open.iter().flat_map(|&place| &self.nodes[place].shares);
        let mut portion = case.least_portion(vcgen.program);
        open.for_each(|share| portion.keep(vcgen.program, share.statement));
        Ok(portion)
    }

    /// Cases with one node fewer that stand for `case`, unless they would be too many or too large.
    pub fn narrowed(&self, vcgen: &mut Vcgen, case: &Case) -> Result<Option<Vec<Case>>> {
        // The more nodes are summed out, the fewer contexts are left. So one that is in doubt waits.
        let mut easiest: Option<Step> = None;
        for place in self.childless(vcgen, case)? {
            let Some(step) = self.step(vcgen, case, place, fates)? else { continue };
            if step.doubtful.is_empty() {
                return self.cases_after(vcgen, step);
            }
            if easiest.as_ref().is_none_or(|easiest| step.doubtful.len() < easiest.doubtful.len()) {
                easiest = Some(step);
            }
        }
        easiest.map_or(Ok(None), |step| self.cases_after(vcgen, step))
    }

    /// Finds the rows of a node that must stay whole, and the assignments that are left in doubt.
    fn step(
        &self,
        vcgen: &mut Vcgen,
        case: &Case,
        place: usize,
        judge: Judge,
    ) -> Result<Option<Step<'_>>> {
        let (node, mut rest) = (&self.nodes[place], case.clone());
        rest.open.retain(|&other| other != place);
        // Evidence that mentions the node goes into the balances before the node leaves them.
        let (evidence, others): (Vec<_>, _) =
            rest.evidence.into_iter().partition(|table| table.scope.contains(&node.var));
        rest.evidence = others;
        let context = case.scope().iter().chain(evidence.iter().flat_map(|table| &table.scope));
        let context =
            Vec::from_iter(BTreeSet::from_iter(context.copied().filter(|&var| var != node.var)));
        let scope = [&context[..], &[node.var]].concat();
        for balance in &mut rest.balances {
            let factors = [&evidence[..], std::slice::from_ref(balance)].concat();
            let Some(wider) = sum_out(&self.widths, factors, &scope, vcgen)? else {
                return Ok(None);
            };
            *balance = wider;
        }

        let (width, mut differences) = (self.widths[node.var], Vec::new());
        let on_node = || evidence.iter().filter(|table| table.scope == [node.var]);
        let may_pass = |value: usize| on_node().all(|table| !table.entries[value].is_zero());
        let may_pass = (0..width).map(may_pass).collect();
        for start in (0..rest.balances[0].entries.len()).step_by(width) {
            for values in rest.balances.iter().map(|balance| &balance.entries[start..start + width])
            {
                differences.extend(values.iter().map(|value| value - &values[0]));
            }
        }
        let fates = judge(&mut vcgen.store, &differences, width * rest.balances.len())?;
        let is_lone = with_fate(&context, &fates, Cancellation::Uncancelled);
        let may_cancel = vec![with_fate(&context, &fates, Cancellation::MayCancel)];
        let whole_rows = self.reached(vcgen, &rest, is_lone, &node.parents)?;
        let doubtful_rows = sum_out(&self.widths, may_cancel, &node.parents, vcgen)?;
        let Some((whole_rows, doubtful_rows)) = whole_rows.zip(doubtful_rows) else {
            return Ok(None);
        };

        vcgen.store.spend(node.shares.len() / 4)?;
        let in_rows = |rows: Table<bool>| {
            let shares = node.shares.iter().filter(move |share| rows.entries[share.place / width]);
            shares.map(|share| share.statement)
        };
        in_rows(whole_rows).for_each(|id| rest.kept.keep(vcgen.program, id));
        let doubtful =
            BTreeSet::from_iter(in_rows(doubtful_rows).filter(|&id| !rest.kept.keeps(id)));
        Ok(Some(Step { node, rest, may_pass, doubtful: Vec::from_iter(doubtful) }))
    }

    /// The states of `scope` in which some run of the open nodes passes the evidence and is `wanted`.
    ///
    /// Such a run is one of every portion too, if each variable starts with the value that the run
    /// gives it.
    fn reached(
        &self,
        vcgen: &mut Vcgen,
        case: &Case,
        wanted: Table<bool>,
        scope: &[usize],
    ) -> Result<Option<Table<bool>>> {
        let is_wanted = wanted.entries.contains(&true);
        let mut factors = vec![wanted];
        if is_wanted {
            factors.extend(case.evidence.iter().map(|table| table.map(|entry| !entry.is_zero())));
            let mentioned = factors.iter().flat_map(|table| &table.scope).chain(scope);
            let mut mentioned = FxHashSet::from_iter(mentioned.copied());
            // A table with no zero rules nothing out, and nor does one that nothing asks about.
            for node in case.open.iter().rev().map(|&place| &self.nodes[place]) {
                if mentioned.contains(&node.var) && node.table.entries.iter().any(Number::is_zero) {
                    mentioned.extend(&node.parents);
                    factors.push(node.table.map(Number::is_positive));
                }
            }
        }
        sum_out(&self.widths, factors, scope, vcgen)
    }

    /// The subsets of the doubtful assignments that a slice may keep, unless they are too many.
    fn subsets(&self, vcgen: &mut Vcgen, step: &Step) -> Result<Option<Vec<Subset>>> {
        let Step { node, rest, doubtful, .. } = step;
        let mean = Mean {
            widths: &self.widths,
            others: rest.open.iter().map(|&place| &self.nodes[place]).collect(),
            evidence: &rest.evidence,
            balances: &rest.balances,
        };
        let are_few = doubtful.len() <= vcgen.store.tuning().doubtful_statements;
        let solved = mean.subsets_that_cancel(vcgen, node, doubtful, &rest.kept)?;
        Ok(solved.or_else(|| are_few.then(|| (0..1 << doubtful.len()).collect())))
    }

    /// Sums the node out, once for each subset of the doubtful assignments. Subsets whose balances
    /// say the same share a case. The whole set comes first.
    fn cases_after(&self, vcgen: &mut Vcgen, step: Step) -> Result<Option<Vec<Case>>> {
        let Some(subsets) = self.subsets(vcgen, &step)? else { return Ok(None) };
        let Step { node, rest, may_pass, doubtful } = step;
        let scope = rest.scope().iter().chain(&node.parents).filter(|&&var| var != node.var);
        let scope = Vec::from_iter(BTreeSet::from_iter(scope.copied()));
        let (mut classes, mut places) = (Vec::<Class>::new(), FxHashMap::default());
        for subset in subsets.into_iter().rev() {
            let removed = Vec::from_iter(members(&doubtful, !subset));
            // From an initial value that is blocked, only an assignment can lead to one that passes.
            let leads_on = |share: &Share| {
                may_pass[share.place % may_pass.len()] && !removed.contains(&share.statement)
            };
            if may_pass.contains(&false) && !node.shares.iter().any(leads_on) {
                continue;
            }
            let tables = node.without(&removed, &self.widths);
            vcgen.store.spend(tables.len() * node.table.entries.len())?;
            let mut balances = Vec::new();
            for table in &tables {
                for balance in &rest.balances {
                    let factors = vec![table.clone(), balance.clone()];
                    let Some(sum) = sum_out(&self.widths, factors, &scope, vcgen)? else {
                        return Ok(None);
                    };
                    balances.push(sum);
                }
            }
            if doubtful.is_empty() {
                return Ok(Some(vec![Case { balances, ..rest }]));
            }
            let span = independent(&mut vcgen.store, &mut balances)?;
            let place = *places.entry(span).or_insert(classes.len());
            match classes.get_mut(place) {
                Some(class) => class.admit(subset),
                None => classes.push(Class { balances, common: subset, least: subset }),
            }
        }
        let case = |Class { balances, common, least }| {
            let mut case = Case { balances, ..rest.clone() };
            members(&doubtful, common).for_each(|id| case.kept.keep(vcgen.program, id));
            case.fewest_more.extend(members(&doubtful, least & !common));
            case
        };
        Ok(Some(classes.into_iter().map(case).collect()))
    }
}

/// Subsets of the doubtful assignments that leave the same to be done.
struct Class {
    balances: Vec<Table<Integer>>,
    /// What they all have.
    common: Subset,
    /// One with the fewest members.
    least: Subset,
}

impl Class {
    fn admit(&mut self, subset: Subset) {
        self.common &= subset;
        if subset.count_ones() < self.least.count_ones() {
            self.least = subset;
        }
    }
}

/// Where a context has the `wanted` fate.
fn with_fate(scope: &[usize], fates: &[Cancellation], wanted: Cancellation) -> Table<bool> {
    Table { scope: scope.to_vec(), entries: fates.iter().map(|&fate| fate == wanted).collect() }
}
