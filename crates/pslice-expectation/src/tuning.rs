//! Every threshold at which pslice changes its way of working.

/// Sizes and step counts past which a cheaper, or a weaker, method takes over.
///
/// No value here can make an answer wrong. A poor one costs time, leaves a question open, or leaves
/// a slice larger. They stand in one place so that the tests can run with [`Tuning::TINY`] too,
/// under which small random programs take the paths that are meant for large ones.
///
/// A *step* is the unit of work that [`Store::spend`](crate::Store::spend) counts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    // Diagrams.
    /// `div`, `%` or a power over at most this many states is replaced by its table of values.
    pub tabulated_states: usize,
    /// The cache of sums met on the way is emptied when it has more entries than this.
    pub cached_partial_sums: usize,
    /// The labels behind a backward pass are freed once they take more bytes than this.
    pub garbage_bytes: usize,
    /// The most terms that a mixture keeps apart, or that are summed in one pass.
    pub mixture_terms: usize,
    /// The steps after which a sum is taken to be blowing up, and is kept as a sum.
    pub sum_steps: u64,
    /// What `sum_steps` grows by for each term.
    pub sum_steps_per_term: u64,
    /// What it gets instead for each edge of its terms, if that is much more.
    pub sum_steps_per_edge: u64,
    /// A test with more outcomes than this is coarsened where only a bound is needed.
    pub coarsened_outcomes: usize,
    /// When states are listed, a domain this small is tried whole, whatever the condition says.
    pub listed_domain: usize,
    /// A least value over a domain this small is found value by value, which needs no linearity.
    pub tried_domain: usize,
    /// The same for a function that is not linear, where the only other way is a bound.
    pub tried_domain_if_not_linear: usize,
    /// A sampling that would make a table of more entries than this is summed in closed form.
    pub summed_entries: usize,

    // Deciding entailments.
    /// The rounds of interval narrowing, which could creep on for ever, as with `x < y < x`.
    pub narrowing_rounds: usize,
    /// The most constraints in linear elimination, each step of which can square their number.
    pub linear_constraints: usize,
    /// The most divisors that are multiplied out of one constraint.
    pub cleared_divisors: usize,
    /// How often an unbounded integer is branched on before the question is left open.
    pub unbounded_branches: u32,
    /// How often a range is halved to find the sign of a polynomial in one variable.
    pub sign_halvings: u32,
    /// The most states of a condition that is decided state by state, once the algebra has failed on it.
    pub decided_states: usize,
    /// How many simple states are tried when reasoning has run out.
    pub guessed_states: usize,
    /// The steps that the algebra gets for one question, before a solver is asked instead.
    pub algebra_steps: u64,
    /// The steps that it gets for a finite condition on which the solver has given up.
    pub last_resort_steps: u64,

    // Labels.
    /// Only a variable with at most this many values is forgotten.
    pub forgotten_domain: usize,
    /// The steps of the backward pass on a network, before tables are eliminated instead.
    pub backward_steps: u64,
    /// The most entries that the elimination of tables may visit.
    pub elimination_entries: f64,
    /// The most entries in one of a network's own tables.
    pub table_entries: f64,
    /// The steps for finding a side condition under which an unbounded invariant is right.
    pub side_condition_steps: u64,
    /// The most rounds over which such an invariant is looked at, to see it fade.
    pub fading_rounds: usize,
    /// The rounds of an annotated loop through which a run that passes is looked for.
    pub passing_rounds: usize,

    // Loops with no annotation.
    /// The most states of a loop that is solved with its parameters left symbolic.
    pub symbolic_states: usize,
    /// The steps for that.
    pub symbolic_steps: u64,
    /// Whether a round is run in machine integers for as long as they serve.
    pub compiles_rounds: bool,
    /// With no more runs than this in such a round, it does not pay to look for equal ones.
    pub few_runs: usize,
    /// With more states than this, a loop is first asked whether its graph alone gives its value.
    pub certain_states: usize,
    /// The steps for solving a short chain exactly, past which a `pre` is tried with a guess first.
    pub exact_chain_steps: u64,
    /// The most nodes of a short chain.
    pub short_chain: usize,
    /// What a longer one gets instead, for each node.
    pub exact_steps_per_node: u64,
    /// The most states that are followed through the statements before a loop.
    pub arriving_states: usize,
    /// The most ways in which a freed statement in such a loop may set its targets.
    pub chosen_values: usize,
    /// The most choices that a run is taken to meet between two heads of loops.
    pub choices_in_a_step: usize,
    /// How often the picks of a guessed chain are improved. They might switch for ever.
    pub guessed_policies: usize,
    /// The work of eliminating a chain in floats, for each of its edges, past which it is iterated.
    pub fill_per_edge: usize,
    /// The steps for one of the cheap attempts at a proof or a refutation. Others get multiples.
    pub attempt_steps: u64,
    /// The reached states of a small chain. Larger ones have multiples.
    pub reached_states: usize,
    /// The most pieces of a template.
    pub template_pieces: usize,
    /// A variable with at most this many values gets a piece for each.
    pub piecewise_values: i64,
    /// One that is set back to a constant gets a piece for so many of its first values.
    pub first_values: i64,
    /// The most unknowns of a linear program with tiny entries that is put to a solver.
    pub exact_unknowns: usize,
    /// A region compares each two variables, if there are at most so many.
    pub compared_variables: usize,
    /// The most initial states that one attempt at a refutation tries.
    pub sampled_states: usize,

    // Messages.
    /// The steps for finding out whether the claim or only its proof has failed, or what a slice gives.
    pub judging_steps: u64,
    /// The most rounds that are unrolled for that.
    pub unrolled_rounds: u32,
    /// The rounds in which the best conditional value of freed statements is looked for.
    pub conditional_rounds: usize,
    /// The steps for finding a run that goes wrong, and for other hints.
    pub fault_steps: u64,
    /// In a longer program than this, a statement is explained by a witness, without a full check.
    pub explained_statements: usize,

    // The slice graph.
    /// The steps that the paper's labels get, before forgetful ones are used.
    pub exact_label_steps: u64,
    /// They also get this many times the steps that verifying took.
    pub exact_label_verifications: u64,
    /// With more targets than this, ruling them out together is cheaper than asking about each.
    pub many_targets: usize,
    /// How many states that refuted a shortcut are kept for the next.
    pub shortcut_witnesses: usize,
    /// The steps for adding one label to the envelope, past which the envelope is given up.
    pub envelope_steps: u64,

    // The search for the smallest slice.
    /// The steps in one unit of effort.
    pub effort_steps: u64,
    /// What a unit grows by for each statement, so that a long program gets its few passes.
    pub effort_steps_per_statement: u64,
    /// What a solver's answer counts as, in steps.
    pub query_steps: usize,
    /// After a verification that took more steps than this, tiny slices are tried first.
    pub costly_steps: u64,
    /// The steps for writing a program as tables, for each statement. A few wide samplings would take
    /// more, and are searched sooner without.
    pub table_steps_per_statement: u64,
    /// The most statements of which every subset is tried, to see whether its removal cancels.
    pub doubtful_statements: usize,
    /// The most entries of the tables that show which removals cannot cancel.
    pub balance_entries: usize,
    /// The most linear programs in the search for one direction in which nothing cancels.
    pub separating_programs: usize,
    /// The steps for preferring fewer compound statements, once the size is proved.
    pub tie_break_steps: u64,
    /// The most initial states that a portion is run from before its proof is searched for.
    pub portion_witnesses: usize,
    /// A proof is out of reach if the gap is more than so many times what a first try has closed.
    pub reachable_gap: usize,
    /// The most rivals that a partial portion is compared with. Comparing less only keeps more.
    pub rivals: usize,
    /// The steps for one such comparison.
    pub comparison_steps: u64,
    /// The most states that the angel follows at once. Following fewer only weakens its bound.
    pub followed_states: usize,
    /// The most variables in which a followed state may differ from the witness.
    pub followed_changes: usize,
    /// The most entries that may be visited to guess whether a set of nodes meets a claim.
    pub guessed_entries: f64,
    /// The most sets of one size that the search for few nodes goes on from.
    pub widest_beam: usize,
    /// Only a variable with at most this many values is varied to make a witness harder.
    pub varied_domain: usize,
}

impl Tuning {
    /// What the benchmarks were measured with.
    pub const USUAL: Tuning = Tuning {
        tabulated_states: 256,
        cached_partial_sums: 1 << 14,
        garbage_bytes: 24 << 20,
        mixture_terms: 128,
        sum_steps: 50_000,
        sum_steps_per_term: 100,
        sum_steps_per_edge: 16,
        coarsened_outcomes: 16,
        listed_domain: 16,
        tried_domain: 256,
        tried_domain_if_not_linear: 10_000,
        summed_entries: 4_096,
        narrowing_rounds: 4,
        linear_constraints: 400,
        cleared_divisors: 8,
        unbounded_branches: 6,
        sign_halvings: 10,
        decided_states: 10_000,
        guessed_states: 64,
        algebra_steps: 500_000,
        last_resort_steps: 100_000_000,
        forgotten_domain: 256,
        backward_steps: 20_000_000,
        elimination_entries: 2e9,
        table_entries: 4e6,
        side_condition_steps: 2_000_000,
        fading_rounds: 8,
        passing_rounds: 4,
        symbolic_states: 32,
        symbolic_steps: 300_000,
        compiles_rounds: true,
        few_runs: 6,
        certain_states: 100,
        exact_chain_steps: 5_000_000,
        short_chain: 4_000,
        exact_steps_per_node: 30,
        arriving_states: 100_000,
        chosen_values: 1_024,
        choices_in_a_step: 64,
        guessed_policies: 30,
        fill_per_edge: 64,
        attempt_steps: 300_000,
        reached_states: 500,
        template_pieces: 400,
        piecewise_values: 16,
        first_values: 8,
        exact_unknowns: 64,
        compared_variables: 8,
        sampled_states: 24,
        judging_steps: 2_000_000,
        unrolled_rounds: 32,
        conditional_rounds: 20,
        fault_steps: 50_000,
        explained_statements: 100,
        exact_label_steps: 300_000,
        exact_label_verifications: 2,
        many_targets: 8,
        shortcut_witnesses: 6,
        envelope_steps: 150,
        effort_steps: 8_000_000,
        effort_steps_per_statement: 100,
        query_steps: 10_000,
        costly_steps: 50_000,
        table_steps_per_statement: 10_000,
        doubtful_statements: 12,
        balance_entries: 1_000_000,
        separating_programs: 12,
        tie_break_steps: 100_000,
        portion_witnesses: 6,
        reachable_gap: 16,
        rivals: 128,
        comparison_steps: 20_000,
        followed_states: 64,
        followed_changes: 48,
        guessed_entries: 2e7,
        widest_beam: 64,
        varied_domain: 128,
    };

    /// For tests: every program counts as large. Each field is named, so that a new one is not forgotten.
    pub const TINY: Tuning = Tuning {
        tabulated_states: 2,
        cached_partial_sums: 4,
        garbage_bytes: 0,
        mixture_terms: 2,
        sum_steps: 20,
        sum_steps_per_term: 0,
        sum_steps_per_edge: 0,
        coarsened_outcomes: 2,
        listed_domain: 0,
        tried_domain: 0,
        tried_domain_if_not_linear: 4,
        summed_entries: 0,
        narrowing_rounds: 1,
        linear_constraints: 6,
        cleared_divisors: 1,
        unbounded_branches: 1,
        sign_halvings: 1,
        decided_states: 4,
        guessed_states: 2,
        algebra_steps: 20_000,
        forgotten_domain: 2,
        backward_steps: 0,
        table_entries: 64.0,
        fading_rounds: 2,
        passing_rounds: 1,
        symbolic_states: 2,
        compiles_rounds: false,
        few_runs: 0,
        certain_states: 0,
        exact_chain_steps: 20,
        short_chain: 2,
        exact_steps_per_node: 2,
        arriving_states: 64,
        chosen_values: 2,
        guessed_policies: 2,
        fill_per_edge: 0,
        reached_states: 4,
        template_pieces: 8,
        piecewise_values: 2,
        first_values: 1,
        exact_unknowns: 4,
        compared_variables: 2,
        sampled_states: 4,
        unrolled_rounds: 4,
        explained_statements: 0,
        exact_label_steps: 0,
        exact_label_verifications: 0,
        many_targets: 0,
        shortcut_witnesses: 1,
        envelope_steps: 30,
        costly_steps: 0,
        table_steps_per_statement: 100,
        doubtful_statements: 2,
        balance_entries: 64,
        separating_programs: 1,
        portion_witnesses: 2,
        reachable_gap: 1,
        rivals: 1,
        comparison_steps: 10,
        followed_states: 2,
        followed_changes: 1,
        guessed_entries: 64.0,
        widest_beam: 1,
        varied_domain: 2,
        // These pick no path. Lowering one would only end the work sooner.
        last_resort_steps: Tuning::USUAL.last_resort_steps,
        elimination_entries: Tuning::USUAL.elimination_entries,
        side_condition_steps: Tuning::USUAL.side_condition_steps,
        symbolic_steps: Tuning::USUAL.symbolic_steps,
        choices_in_a_step: Tuning::USUAL.choices_in_a_step,
        attempt_steps: Tuning::USUAL.attempt_steps,
        judging_steps: Tuning::USUAL.judging_steps,
        conditional_rounds: Tuning::USUAL.conditional_rounds,
        fault_steps: Tuning::USUAL.fault_steps,
        effort_steps: Tuning::USUAL.effort_steps,
        effort_steps_per_statement: Tuning::USUAL.effort_steps_per_statement,
        query_steps: Tuning::USUAL.query_steps,
        tie_break_steps: Tuning::USUAL.tie_break_steps,
    };
}
