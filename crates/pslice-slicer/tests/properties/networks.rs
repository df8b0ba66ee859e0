//! Exact claims on small networks, whose round numbers let many removals cancel.

use pslice_expectation::internal::Tuning;
use pslice_slicer::Slicer;
use pslice_syntax::Program;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::seeds;

/// The probabilities of a row are multiples of one over this.
const GRAIN: usize = 4;

/// Without the backward pass a network would not be searched at all.
const TINY: Tuning = {
    let mut tuning = Tuning::TINY;
    tuning.backward_steps = Tuning::USUAL.backward_steps;
    tuning
};

struct Node {
    width: usize,
    parents: Vec<usize>,
    /// For each row, the state and the weight of each assignment. A state may have several.
    rows: Vec<Vec<(usize, usize)>>,
}

struct Network {
    nodes: Vec<Node>,
    /// Each observation rules out one state of one node.
    ruled_out: Vec<(usize, usize)>,
    /// The node that is asked about, and the worth of each of its states.
    asked: (usize, Vec<usize>),
}

impl Network {
    fn random(random: &mut ChaCha8Rng) -> Network {
        let mut nodes: Vec<Node> = Vec::new();
        for place in 0..random.random_range(2..=4) {
            let width = if random.random_bool(0.25) { 3 } else { 2 };
            let parents = Vec::from_iter((0..place).filter(|_| random.random_bool(0.55)));
            let mut row = |_| {
                let (mut left, mut row) = (GRAIN, Vec::new());
                while left > 0 {
                    let weight = random.random_range(1..=GRAIN + 1).min(left);
                    row.push((random.random_range(0..width), weight));
                    left -= weight;
                }
                row
            };
            let height: usize = parents.iter().map(|&parent| nodes[parent].width).product();
            nodes.push(Node { width, rows: (0..height).map(&mut row).collect(), parents });
        }
        let mut state = |_| {
            let node = random.random_range(0..nodes.len());
            (node, random.random_range(0..nodes[node].width))
        };
        let ruled_out = Vec::from_iter((0..2).map(&mut state));
        let ruled_out = ruled_out[..random.random_range(0..=2)].to_vec();
        let node = random.random_range(0..nodes.len()).max(random.random_range(0..nodes.len()));
        let rewards = (0..nodes[node].width).map(|_| random.random_range(0..4)).collect();
        Network { nodes, ruled_out, asked: (node, rewards) }
    }

    fn size(&self) -> usize {
        self.nodes.iter().flat_map(|node| &node.rows).map(Vec::len).sum::<usize>()
            + self.ruled_out.len()
    }

    /// Every way to give `nodes` states, the last varying fastest.
    fn states(&self, nodes: &[usize]) -> Vec<Vec<usize>> {
        nodes.iter().fold(vec![Vec::new()], |states, &node| {
            let longer = |start: Vec<usize>| {
                (0..self.nodes[node].width).map(move |state| [&start[..], &[state]].concat())
            };
            states.into_iter().flat_map(longer).collect()
        })
    }

    fn text(&self) -> String {
        let (asked, rewards) = &self.asked;
        let worth = |(state, worth)| format!("[x{asked} = {state}] * {worth}");
        let post = Vec::from_iter(rewards.iter().enumerate().map(worth)).join(" + ");
        let (mut header, mut body) = (format!("post {post}; bound exact;"), String::new());
        for (place, node) in self.nodes.iter().enumerate() {
            header += &format!(" var x{place}: int[0..{}];", node.width - 1);
            for (row, states) in node.rows.iter().zip(self.states(&node.parents)) {
                let test = |(parent, state)| format!(" && x{parent} = {state}");
                let arm =
                    |(state, weight): &_| format!(" {weight}/{GRAIN}: {{ x{place} := {state} }}");
                let tests = String::from_iter(node.parents.iter().zip(states).map(test));
                body += &format!(
                    "if (true{tests}) {{ choose {{{} }} }} else ",
                    String::from_iter(row.iter().map(arm))
                );
            }
            body += "{ }\n";
        }
        let observation = |(node, state): &_| format!("observe(x{node} != {state})\n");
        header + "\n" + &body + &String::from_iter(self.ruled_out.iter().map(observation))
    }

    /// The weight of the passing runs from `initial`, and their worth, with the statements whose bits
    /// are set in `kept`.
    fn outcome(&self, kept: u32, initial: &[usize], all_states: &[Vec<usize>]) -> (usize, usize) {
        let (mut passing, mut worth) = (0, 0);
        for states in all_states {
            let (mut weight, mut bit) = (1, 0);
            for (place, node) in self.nodes.iter().enumerate() {
                let entered = node
                    .parents
                    .iter()
                    .fold(0, |row, &parent| row * self.nodes[parent].width + states[parent]);
                let mut share = 0;
                for (row, arms) in node.rows.iter().enumerate() {
                    for &(state, chance) in arms {
                        let value = if kept >> bit & 1 == 1 { state } else { initial[place] };
                        share += if row == entered && value == states[place] { chance } else { 0 };
                        bit += 1;
                    }
                }
                weight *= share;
            }
            let mut observed = (bit..).zip(&self.ruled_out).filter(|(bit, _)| kept >> bit & 1 == 1);
            if observed.all(|(_, &(node, state))| states[node] != state) {
                passing += weight;
                worth += weight * self.asked.1[states[self.asked.0]];
            }
        }
        (passing, worth)
    }

    /// The least size of a portion that has the network's own value from every initial state.
    fn least_size(&self) -> Option<usize> {
        let states = self.states(&Vec::from_iter(0..self.nodes.len()));
        let (all_passing, all_worth) = self.outcome(u32::MAX, &states[0], &states);
        let mut portions = Vec::from_iter(0..1u32 << self.size());
        portions.sort_by_key(|kept| kept.count_ones());
        let meets_claim = |&kept: &u32| {
            let mut outcomes = states.iter().map(|initial| self.outcome(kept, initial, &states));
            outcomes
                .all(|(passing, worth)| passing > 0 && worth * all_passing == all_worth * passing)
        };
        let least = portions.into_iter().take_while(|_| all_passing > 0).find(meets_claim);
        least.map(|kept| kept.count_ones() as usize)
    }
}

#[test]
fn no_portion_of_a_network_lies_below_its_lower_bound() {
    let (mut tried, mut proved) = (0, 0);
    for seed in seeds(1_000) {
        let network = Network::random(&mut ChaCha8Rng::seed_from_u64(seed));
        let Some(least) = (network.size() <= 15).then(|| network.least_size()).flatten() else {
            continue;
        };
        let program = Program::parse("network.pw", &network.text()).unwrap();
        for tuning in [&Tuning::USUAL, &TINY] {
            let slice = Slicer::new().tuning(tuning).slice(&program).unwrap().slice.unwrap();
            assert!(
                (slice.lower_bound..=slice.size).contains(&least),
                "{seed}:\n{}",
                network.text()
            );
            (tried, proved) = (tried + 1, proved + usize::from(slice.is_smallest));
        }
    }
    assert!(tried >= seeds(1_000).count() && 100 * proved >= 90 * tried, "{proved} of {tried}");
}
