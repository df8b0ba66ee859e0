//! Answers a query on a network's own tables, with no program in between.

use pslice_network::Network;
use pslice_network::tables::Query;
use pslice_number::Number;
use pslice_syntax::{Diagnostic, InputError, Portion, Program, VariableId};
use pslice_vcgen::rules::Vcgen;
use pslice_vcgen::{Obstacle, Result};

use crate::{Computed, Slicer};

/// Floats can prove no more digits than this.
const MOST_FLOAT_DIGITS: usize = 14;

/// What became of a query.
enum Answer {
    Values(Vec<Number>),
    ImpossibleEvidence,
    TooWide,
}

impl Slicer {
    /// The expected value of the `post` of `claim`, or else the probability of each state of `node`,
    /// given the observations of `claim`. `None` if those have probability zero.
    ///
    /// The variables of `claim` are the nodes of `network`, in order, and its other statements are
    /// ignored. With `digits`, each value is the exact one rounded to so many significant digits.
    /// That is far quicker, since floats with a proved error nearly always decide it.
    pub fn query(
        &mut self,
        network: &Network,
        claim: &Program,
        node: Option<VariableId>,
        digits: Option<usize>,
    ) -> std::result::Result<Computed<Option<Vec<Number>>>, InputError> {
        let _span = tracing::info_span!("query").entered();
        let answer =
            self.inspect(claim, |prover| answer(&mut prover.vcgen, network, node, digits))?;
        Ok(answer.and_then(|answer| match answer {
            Answer::Values(values) => Ok(Some(values)),
            Answer::ImpossibleEvidence => Ok(None),
            Answer::TooWide => {
                Err(Diagnostic::error("the tables for this query would be too large")
                    .into_warning())
            }
        }))
    }
}

fn answer(
    vcgen: &mut Vcgen,
    network: &Network,
    node: Option<VariableId>,
    digits: Option<usize>,
) -> Result<Answer> {
    let mut evidence = Vec::new();
    for factor in [vcgen.evidence(&Portion::whole(vcgen.program))?, vec![vcgen.post()?.0]].concat()
    {
        let Some(table) = vcgen.table(factor)? else { return Ok(Answer::TooWide) };
        evidence.push(table);
    }
    // Each value that is wanted gives a worth to each way in which the asked nodes can turn out.
    let (asked, worths): (_, Vec<Vec<Number>>) = match (node, evidence.pop()) {
        (Some(node), _) => {
            let states = 0..network.nodes[node.index()].states.len();
            let is_state =
                |wanted| states.clone().map(|state| i64::from(state == wanted).into()).collect();
            (vec![node.index()], states.clone().map(is_state).collect())
        }
        (None, post) => post.map(|post| (post.scope, vec![post.entries])).unwrap_or_default(),
    };
    // A coin in the claim is no node.
    let mut mentioned = evidence.iter().flat_map(|table| &table.scope).chain(&asked);
    if mentioned.any(|&var| var >= network.nodes.len()) {
        return Err(Obstacle::Unsupported("a query on a network's tables cannot toss a coin"));
    }
    let query = Query { network, evidence, asked };

    if let Some(digits) = digits.filter(|&digits| digits <= MOST_FLOAT_DIGITS) {
        let bounds = query.bounded(vcgen)?;
        let rounded = |bounds: &Vec<_>| {
            worths.iter().map(|worths| rounded_mean(worths, bounds, digits)).collect()
        };
        if let Some(values) = bounds.as_ref().and_then(rounded) {
            return Ok(Answer::Values(values));
        }
        tracing::info!("floats leave a digit open, so the query is answered exactly");
    }
    let Some(chances) = query.exact(vcgen)? else { return Ok(Answer::TooWide) };
    let total: Number = chances.iter().sum();
    if total.is_zero() {
        return Ok(Answer::ImpossibleEvidence);
    }
    let mean = |worths: &Vec<Number>| {
        let terms: Vec<Number> =
            worths.iter().zip(&chances).map(|(worth, chance)| worth * chance).collect();
        let mean = &terms.iter().sum::<Number>() / &total;
        digits.map_or(mean.clone(), |digits| mean.rounded(digits))
    };
    Ok(Answer::Values(worths.iter().map(mean).collect()))
}

/// The mean of `worths` to so many digits, if it is the same for all weights within `bounds`.
fn rounded_mean(worths: &[Number], bounds: &[[Number; 2]], digits: usize) -> Option<Number> {
    let [mut sums, mut totals] = [[Number::ZERO, Number::ZERO], [Number::ZERO, Number::ZERO]];
    for (worth, weights) in worths.iter().zip(bounds) {
        for end in 0..2 {
            sums[end] =
                &sums[end] + &(worth * &weights[if worth.is_negative() { 1 - end } else { end }]);
            totals[end] = &totals[end] + &weights[end];
        }
    }
    // A quotient of two ranges is least and greatest at their ends.
    let mut quotients =
        sums.iter().flat_map(|sum| totals.iter().map(move |total| (sum / total).rounded(digits)));
    let first = quotients.next().filter(|_| totals[0].is_positive())?;
    quotients.all(|other| other == first).then_some(first)
}
