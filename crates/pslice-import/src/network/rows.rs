//! The rows of one table, from each way in which files give them.

use pslice_network::{Network, Node, chances};
use pslice_number::Number;
use pslice_syntax::{Source, Span, counted};

use super::bif;
use super::scan::Scanner;
use super::written::{Entry, EntryKind, Result, Table, Word};
use crate::text::similar_names;

/// The longest probability, about 1200 digits. A default or a gate repeats it in every row of the
/// program.
const MOST_BITS: usize = 4000;

const REPEATED_ROW: &str = "this gives a row that the table already has";

pub struct Rows<'a> {
    source: &'a Source,
    network: &'a Network,
    child: &'a Node,
    parents: &'a [usize],
    strides: Vec<usize>,
    has_counts: bool,
    weights: Vec<Number>,
    /// Where each row is given, if it has been.
    places: Vec<Option<Span>>,
    /// The row that stands for all those not given, and where it is written.
    default: Option<(Vec<Number>, Span)>,
}

impl<'a> Rows<'a> {
    pub fn new(
        source: &'a Source,
        network: &'a Network,
        child: usize,
        parents: &'a [usize],
        has_counts: bool,
    ) -> Rows<'a> {
        let (child, strides) = (&network.nodes[child], network.strides(parents));
        let height: usize =
            parents.iter().map(|&parent| network.nodes[parent].states.len()).product();
        let (weights, places) =
            (vec![Number::ZERO; height * child.states.len()], vec![None; height]);
        Rows {
            source,
            network,
            child,
            parents,
            strides,
            has_counts,
            weights,
            places,
            default: None,
        }
    }

    /// The weights of all rows, and where each row is given.
    pub fn of(mut self, table: &Table) -> Result<(Vec<Number>, Vec<Span>)> {
        for entry in &table.entries {
            self.add(entry)?;
        }
        let default = self.default.take();
        for place in 0..self.places.len() {
            match (self.places[place], &default) {
                (Some(_), _) => {}
                (None, Some((row, span))) => self.set(place, row.clone(), *span)?,
                (None, None) => {
                    let states =
                        self.parents.iter().zip(self.network.states_in_row(self.parents, place));
                    let labels: Vec<&str> = states
                        .map(|(&parent, state)| &*self.network.nodes[parent].states[state])
                        .collect();
                    let message = format!(
                        "the row ({}) of the table of `{}` is missing",
                        labels.join(", "),
                        table.child.text
                    );
                    return Err(self.source.error(table.span, message));
                }
            }
        }
        Ok((self.weights, self.places.into_iter().flatten().collect()))
    }

    fn add(&mut self, entry: &Entry) -> Result<()> {
        let (width, height) = (self.child.states.len(), self.places.len());
        let states = match &entry.kind {
            EntryKind::Default => return self.set_default(self.numbers(entry, width)?, entry.span),
            EntryKind::Uniform => return self.set_default(vec![Number::ONE; width], entry.span),
            EntryKind::Labelled(labels) => {
                self.states(labels, entry.span, |node, label| self.state_named(node, label))?
            }
            EntryKind::Numbered(labels) => {
                self.states(labels, entry.span, |node, label| self.state_numbered(node, label))?
            }
            EntryKind::Unsplit(labels) => self.unsplit_states(*labels, entry.span)?,
            EntryKind::Rows => {
                let numbers = self.numbers(entry, height * width)?;
                for (place, (row, spans)) in
                    numbers.chunks(width).zip(entry.numbers.chunks(width)).enumerate()
                {
                    self.set(place, row.to_vec(), spans[0].to(spans[width - 1]))?;
                }
                return Ok(());
            }
            EntryKind::Columns => {
                let numbers = self.numbers(entry, height * width)?;
                let row = |place: usize| numbers[place..].iter().step_by(height).cloned().collect();
                return (0..height).try_for_each(|place| self.set(place, row(place), entry.span));
            }
            EntryKind::Outcomes(outcomes) => return self.add_outcomes(outcomes, entry.span),
            EntryKind::NoisyMax(strengths) => return self.add_noisy_max(entry, strengths),
        };
        let place = states.iter().zip(&self.strides).map(|(state, stride)| state * stride).sum();
        self.set(place, self.numbers(entry, width)?, entry.span)
    }

    fn set(&mut self, place: usize, row: Vec<Number>, span: Span) -> Result<()> {
        self.require_distribution(&row, span)?;
        if self.places[place].replace(span).is_some() {
            return Err(self.source.error(span, REPEATED_ROW));
        }
        self.weights[place * row.len()..]
            .iter_mut()
            .zip(row)
            .for_each(|(weight, given)| *weight = given);
        Ok(())
    }

    fn set_default(&mut self, row: Vec<Number>, span: Span) -> Result<()> {
        self.require_distribution(&row, span)?;
        if self.default.replace((row, span)).is_some() {
            return Err(self.source.error(span, REPEATED_ROW));
        }
        Ok(())
    }

    /// Writers round, so a row need only be within 0.01 of 1.
    fn require_distribution(&self, row: &[Number], span: Span) -> Result<()> {
        // Floats settle nearly every row. Only one near the limit needs the exact sum.
        let rough: f64 = row.iter().filter(|weight| !weight.is_zero()).map(Number::to_f64).sum();
        if (rough - 1.0).abs() < 0.009 {
            return Ok(());
        }
        let sum: Number = row.iter().sum();
        if sum.is_positive()
            && (self.has_counts || (&sum - &Number::ONE).abs() <= Number::fraction(1, 100))
        {
            return Ok(());
        }
        let shown = sum.to_decimal().unwrap_or_else(|| sum.abridged());
        Err(self
            .source
            .error(span, format!("a row here adds up to {shown}, which is too far from 1")))
    }

    fn numbers(&self, entry: &Entry, wanted: usize) -> Result<Vec<Number>> {
        let given = entry.numbers.len();
        if given != wanted {
            let fault = if given < wanted { "short" } else { "long" };
            let message = format!(
                "this table is too {fault}: it has {given} numbers here, but needs {wanted}"
            );
            let error = self.source.error(entry.span, message);
            return Err(if given > wanted { error.blame_decimal_comma() } else { error });
        }
        let number = |&span: &Span| {
            let text = self.source.snippet(span);
            match text.parse::<Number>().or_else(|_| text.replace('−', "-").parse()) {
                Ok(number) if number.is_negative() => {
                    Err(self.source.error(span, "a probability cannot be negative"))
                }
                Ok(number) if number.bits() > MOST_BITS => {
                    Err(self.source.error(span, "this probability passes the limit of 1200 digits"))
                }
                parsed => parsed.map_err(|error| {
                    self.source.error(span, error.to_string()).blame_decimal_comma()
                }),
            }
        };
        entry.numbers.iter().map(number).collect()
    }

    /// The state of each parent, as `find` reads its label.
    fn states(
        &self,
        labels: &[Word],
        span: Span,
        find: impl Fn(&Node, &Word) -> Result<usize>,
    ) -> Result<Vec<usize>> {
        if labels.len() != self.parents.len() {
            let (labels, parents) =
                (counted(labels.len(), "label"), counted(self.parents.len(), "parent"));
            return Err(self.source.error(span, format!("this row has {labels} for {parents}")));
        }
        self.parents
            .iter()
            .zip(labels)
            .map(|(&parent, label)| find(&self.network.nodes[parent], label))
            .collect()
    }

    fn state_named(&self, node: &Node, label: &Word) -> Result<usize> {
        node.states.iter().position(|state| *state == label.text).ok_or_else(|| {
            let hint = similar_names(&label.text, node.states.iter().map(String::as_str));
            self.source
                .error(label.span, format!("`{}` is not a state of `{}`", label.text, node.name))
                .maybe_help(hint)
        })
    }

    fn state_numbered(&self, node: &Node, label: &Word) -> Result<usize> {
        label.text.parse().ok().filter(|&place| place < node.states.len()).ok_or_else(|| {
            let message = format!(
                "`{}` has the states 0 to {}, and not `{}`",
                node.name,
                node.states.len() - 1,
                label.text
            );
            self.source.error(label.span, message)
        })
    }

    /// The states that `labels` lists: its words if each is one, or else the longest that fit.
    fn unsplit_states(&self, labels: Span, row: Span) -> Result<Vec<usize>> {
        let mut scanner = Scanner::new(self.source, bif::DIALECT);
        scanner.resume_after(Span::new(labels.start(), labels.start()));
        let words = scanner.words()?;
        let by_words = self.states(&words, row, |node, label| self.state_named(node, label));
        if by_words.is_ok() && scanner.here().start() == labels.end() {
            return by_words;
        }
        let is_gap =
            |character: char| character == ',' || character == '"' || character.is_whitespace();
        let (mut rest, mut states) = (self.source.snippet(labels), Vec::new());
        for &parent in self.parents {
            rest = rest.trim_start_matches(is_gap);
            let fits = |(_, state): &(usize, &String)| {
                rest.strip_prefix(*state)
                    .is_some_and(|after| after.chars().next().is_none_or(is_gap))
            };
            let fitting = self.network.nodes[parent].states.iter().enumerate().filter(fits);
            let Some((place, state)) = fitting.max_by_key(|(_, state)| state.len()) else { break };
            rest = &rest[state.len()..];
            states.push(place);
        }
        if states.len() == self.parents.len() && rest.chars().all(is_gap) {
            return Ok(states);
        }
        by_words.and(Err(self.source.error(labels, "this does not list one state of each parent")))
    }

    fn add_outcomes(&mut self, outcomes: &[Word], span: Span) -> Result<()> {
        if outcomes.len() != self.places.len() {
            let message = format!(
                "this lists {}, but needs {}",
                counted(outcomes.len(), "state"),
                self.places.len()
            );
            return Err(self.source.error(span, message));
        }
        for (place, outcome) in outcomes.iter().enumerate() {
            let mut row = vec![Number::ZERO; self.child.states.len()];
            row[self.state_named(self.child, outcome)?] = Number::ONE;
            self.set(place, row, span)?;
        }
        Ok(())
    }

    /// Each parent's state draws a state of the child, and so does a leak. The child takes the first
    /// of those in its order. So it is at some state or later just if all the draws are.
    fn add_noisy_max(&mut self, entry: &Entry, strengths: &[Word]) -> Result<()> {
        let (width, parents) = (
            self.child.states.len(),
            self.parents.iter().map(|&parent| &self.network.nodes[parent]),
        );
        let causes: usize = parents.clone().map(|parent| parent.states.len()).sum();
        let mut tails = Vec::new();
        for draw in self.numbers(entry, (causes + 1) * width)?.chunks(width) {
            self.require_distribution(draw, entry.span)?;
            let draw = chances(draw);
            tails.push(Vec::from_iter(
                (0..=width).map(|state| draw[state..].iter().sum::<Number>()),
            ));
        }
        // For each state of each parent, the place of its draw.
        let (mut draws, mut listed) = (Vec::new(), strengths.iter().enumerate());
        for parent in parents {
            let mut own = vec![None; parent.states.len()];
            for (place, strength) in listed.by_ref().take(own.len()) {
                own[self.state_numbered(parent, strength)?] = Some(place);
            }
            draws.extend(own.into_iter().collect::<Option<Vec<usize>>>());
        }
        if draws.len() != self.parents.len() || strengths.len() != causes {
            return Err(self
                .source
                .error(entry.span, "the strengths must list each state of each parent once"));
        }
        for place in 0..self.places.len() {
            let mut tail = tails[causes].clone();
            for (own, state) in draws.iter().zip(self.network.states_in_row(self.parents, place)) {
                tail.iter_mut().zip(&tails[own[state]]).for_each(|(all, one)| *all = &*all * one);
            }
            if tail.iter().any(|chance| chance.bits() > MOST_BITS) {
                return Err(self.source.error(
                    entry.span,
                    "a probability of this gate passes the limit of 1200 digits",
                ));
            }
            self.set(place, tail.windows(2).map(|pair| &pair[0] - &pair[1]).collect(), entry.span)?;
        }
        Ok(())
    }
}
