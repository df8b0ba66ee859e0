//! Why each statement went, and why each of the others stays.

use pslice_expectation::{Expectation, Store};
use pslice_syntax::{Portion, StatementId};
use pslice_vcgen::{Obligation, Result};
use rustc_hash::FxHashMap;

use crate::graph::Bypassed;
use crate::labels::Claims;
use crate::prover::{Check, Prover};
use crate::smallest::Witnesses;
use crate::{Need, Removal};

/// The longest guard that a reason quotes.
const GUARD_LENGTH: usize = 200;

/// The removals of `portion`, with the reason in `specific` where there is one.
pub(crate) fn removals(
    program: &pslice_syntax::Program,
    portion: &Portion,
    dependency: &Portion,
    specific: &FxHashMap<StatementId, String>,
) -> Vec<Removal> {
    let removal = |statement| {
        let general = match dependency.keeps(statement) {
            true => "the slice meets the specification without it",
            false => "nothing in the specification depends on it",
        };
        Removal {
            statement,
            reason: specific.get(&statement).map_or(general, String::as_str).to_owned(),
        }
    };
    portion.removed(program).map(removal).collect()
}

impl Prover<'_> {
    /// The entailment that allows each bypass, in words.
    pub fn bypass_reasons(&mut self, bypassed: &Bypassed) -> FxHashMap<StatementId, String> {
        let mut written = FxHashMap::<&Claims, String>::default();
        let mut reasons = FxHashMap::default();
        for (statement, claims) in bypassed {
            reasons.insert(
                *statement,
                written.entry(claims).or_insert_with(|| self.bypass_reason(claims)).clone(),
            );
        }
        reasons
    }

    fn bypass_reason(&mut self, claims: &Claims) -> String {
        let (store, mut texts) = (self.store(), Vec::new());
        let is_idle = claims.iter().all(|claim| claim.left == claim.right);
        for claim in claims {
            let text = (|| {
                let left = store.abridged(&claim.left)?;
                if is_idle {
                    return Some(left);
                }
                let sides = format!("{left} <= {}", store.abridged(&claim.right)?);
                match claim.given {
                    Expectation::ONE => Some(sides),
                    given => Some(format!(
                        "{sides} where {}",
                        store.condition_text(given, GUARD_LENGTH)?
                    )),
                }
            })();
            let Some(text) = text else {
                texts.clear();
                break;
            };
            texts.extend((!texts.contains(&text)).then_some(text));
        }
        let rule = match is_idle {
            true => "the expectation is the same before and after it",
            false => "what holds before it entails what is needed after it",
        };
        if texts.is_empty() { rule.to_owned() } else { format!("{rule}: {}", texts.join(", and ")) }
    }

    /// Why each assignment, sampling, observation and loop of `slice` stays. What `steps` do not reach is undecided.
    pub fn needs(
        &mut self,
        slice: &Portion,
        obligations: &[Obligation],
        steps: u64,
    ) -> Vec<(StatementId, Need)> {
        let _span = tracing::info_span!("explain").entered();
        let program = self.program();
        let (holds_pin, mut witnesses) =
            (Portion::keeping(program, []), Witnesses::new(&self.generator, program.body(), slice));
        let units = slice.kept().filter(|&id| program[id].counts() || program[id].is_loop());
        let mut needs: Vec<_> = units
            .map(|id| (id, if holds_pin.keeps(id) { Need::Pinned } else { Need::Undecided }))
            .collect();
        let explain_all = |prover: &mut Self| -> Result<()> {
            witnesses.add_corners(&mut prover.generator, obligations)?;
            for (id, need) in needs.iter_mut().filter(|(id, _)| !holds_pin.keeps(*id)) {
                let mut fewer = slice.clone();
                fewer.remove(program, *id);
                *need = prover.need(&fewer, obligations, &mut witnesses)?;
            }
            Ok(())
        };
        _ = Store::within(self, steps, explain_all);
        needs
    }

    fn need(
        &mut self,
        fewer: &Portion,
        obligations: &[Obligation],
        witnesses: &mut Witnesses,
    ) -> Result<Need> {
        /// Up to this many statements, a full check is cheap and tells which variables matter.
        const SMALL: usize = 100;
        let program = self.program();
        self.store().spend(program.statements().len() / 4)?;
        if program.statements().len() > SMALL
            && let Some((condition, state)) = witnesses.refuting(&mut self.generator, fewer)?
        {
            return Ok(Need::Needed(self.failure_from(&condition, &state, fewer)));
        }
        Ok(match self.check(fewer, program.body(), obligations)? {
            Check::Holds => Need::CouldGo,
            Check::Open => Need::Undecided,
            Check::Fails(condition, state) => {
                let message = self.counterexample(&condition, &state, Some(fewer)).message;
                witnesses.add(&mut self.generator, obligations, state)?;
                Need::Needed(message)
            }
        })
    }
}
