//! The check is given proofs and disproofs that have been tampered with, and never believes a false one.

use std::rc::Rc;

use pslice_check::{Disproof, Mode, Session, Subject, Verdict, check, refute};
use pslice_expectation::internal::Formula;
use pslice_expectation::{Expectation, State};
use pslice_infer::propose_tables;
use pslice_number::Number;
use pslice_syntax::Program;
use pslice_vcgen::rules::{Annotations, Claim, LoopTable, Proof, Vcgen};
use pslice_vcgen::solve::Treatment;
use pslice_vcgen::{ConditionKind, Sense};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use crate::generate::loops::Loops;
use crate::mixed::{brief_job, strengths};
use crate::{is_true, seeds};

/// Changes the parts of tables at random.
struct Tamperer<'p> {
    vcgen: Vcgen<'p>,
    random: ChaCha8Rng,
}

impl<'p> Tamperer<'p> {
    fn new(program: &'p Program, random: ChaCha8Rng) -> Tamperer<'p> {
        let vcgen =
            Vcgen::new(program, &Claim::of(program), &Annotations::default(), Default::default());
        Tamperer { vcgen: vcgen.unwrap(), random }
    }

    /// `formula` moved or replaced, in all states or where one variable is positive.
    fn changed(&mut self, formula: &Formula) -> Formula {
        let variables = Vec::from_iter(self.vcgen.program.variables().map(|id| self.vcgen.var(id)));
        let store = &mut self.vcgen.store;
        let old = formula.in_store(store).unwrap().unwrap();
        let amount = [(1, 1000), (-1, 1000), (1, 2), (1, 1), (0, 1), (2, 1), (-1, 1)]
            .choose(&mut self.random)
            .unwrap();
        let amount = store.constant(Number::fraction(amount.0, amount.1));
        let new = if self.random.random() { store.add(old, amount).unwrap() } else { amount };
        let variable = store.variable(*variables.choose(&mut self.random).unwrap()).unwrap();
        let states =
            if self.random.random() { store.positive(variable).unwrap() } else { Expectation::ONE };
        let changed = store.ite(states, new, old).unwrap();
        Formula::of(store, changed)
    }

    fn tampered(&mut self, proof: &Proof) -> Proof {
        let mut proof = proof.clone();
        for table in &mut proof.tables {
            let LoopTable { values, covered, distances, is_exact, .. } = Rc::make_mut(table);
            *is_exact = self.random.random();
            for (&head, value) in values {
                if self.random.random_bool(0.2) {
                    covered.insert(head, self.changed(value));
                }
                if self.random.random_bool(0.7) {
                    *value = self.changed(value);
                }
            }
            for distance in distances.values_mut() {
                if self.random.random_bool(0.3) {
                    *distance = self.changed(distance);
                }
            }
        }
        if self.random.random_bool(0.1) {
            proof.tables.pop();
        }
        proof
    }
}

#[test]
fn no_table_proves_a_false_claim_or_refutes_a_true_one() {
    let (session, mut accepted, mut refuting) = (Session::default(), 0, 0);
    for seed in seeds(150) {
        let loops = Loops::new(seed, &["int[0..3]"]);
        for program in &strengths().map(|more| loops.claiming(&more, &[])) {
            let (job, is_true, text) =
                (brief_job(program, &session), is_true(program), program.source().text());
            let honest = propose_tables(&job, Annotations::default(), Mode::Trial, |_| {
                Ok(Treatment::ByTypes)
            })
            .unwrap()
            .proof;
            let verdict = |proof: &Proof| {
                check(&job, proof, Mode::Full, 0)
                    .map_or(Verdict::Unknown, |checked| checked.verdict())
            };
            let (right, wrong) = if is_true {
                (Verdict::Verified, Verdict::Refuted)
            } else {
                (Verdict::Refuted, Verdict::Verified)
            };
            let mut tamperer = Tamperer::new(program, loops.random.clone());
            let sense = if text.contains("upper") { Sense::Upper } else { Sense::Lower };
            for _ in 0..20 {
                let proof = tamperer.tampered(&honest);
                let found = verdict(&proof);
                assert_ne!(found, wrong, "program {seed}:\n{text}\n{proof:?}");
                accepted += usize::from(found == right);

                let values = program
                    .variables()
                    .take(3)
                    .map(|id| (tamperer.vcgen.var(id), tamperer.random.random_range(0..2).into()));
                let (subject, state) =
                    (Subject::Obligation(ConditionKind::Pre, sense), State::from_iter(values));
                let disproof = Disproof { subject, state, freed: Vec::new(), tables: proof.tables };
                let is_refuted = refute(&job, &disproof).is_ok_and(|refuted| refuted.is_some());
                assert!(!is_refuted || !is_true, "program {seed}:\n{text}\n{disproof:?}");
                refuting += usize::from(is_refuted);
            }
        }
    }
    // Many changes are harmless, so the check is not just refusing them all.
    println!("{accepted} gave the right verdict, and {refuting} refuted a false claim");
    assert!(accepted >= 300 && refuting >= 50, "{accepted} {refuting}");
}
