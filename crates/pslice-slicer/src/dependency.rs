//! The conventional slice: data, control and observation dependence (Hur, Nori, Rajamani and
//! Samuel, 2014).

use petgraph::Direction;
use petgraph::graph::{DiGraph, NodeIndex};
use pslice_syntax::{
    BinaryOp, ExprId, ExprKind, Portion, Program, StatementId, Type, VariableId, View, deeper,
};
use pslice_vcgen::rules::{Form, Vcgen};
use rustc_hash::{FxHashMap, FxHashSet};

/// What an assignment does to the value before it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Overwriting {
    Certain,
    /// The assignment may yet be taken out, and then the earlier value shows again.
    Removable,
}

/// An edge leads from each statement or merged value to what it depends on. The first nodes are the
/// statements, then come the initial values. A choice is a node of its own, and so acts as a coin.
struct Dependences<'a> {
    program: &'a Program,
    portion: &'a Portion,
    overwriting: Overwriting,
    graph: DiGraph<(), ()>,
    /// Where each variable's value comes from at the point reached.
    current: Vec<NodeIndex>,
    post: NodeIndex,
}

type Changes = FxHashMap<VariableId, NodeIndex>;

/// The dependency slice. It keeps every loop, since divergence can matter.
pub(crate) fn slice(program: &Program) -> Portion {
    Dependences::of(program, &Portion::whole(program), Overwriting::Certain).slice(|_| false)
}

/// The same with what the proof may need, though the claim does not.
pub(crate) fn provable_slice(vcgen: &Vcgen) -> Portion {
    let (program, may_help) = (vcgen.program, going_wrong_may_help(vcgen));
    Dependences::of(program, &Portion::whole(program), Overwriting::Certain)
        .slice(|id| may_help && vcgen.is_risky(id))
}

/// The statements that can matter in any portion. Taking the others out of a slice leaves a slice.
pub(crate) fn candidates(vcgen: &Vcgen) -> Portion {
    let (program, may_help) = (vcgen.program, going_wrong_may_help(vcgen));
    Dependences::of(program, &Portion::whole(program), Overwriting::Removable)
        .slice(|id| may_help && vcgen.is_risky(id))
}

/// Where no value is the worst, a run that goes wrong counts as 0. A loop's conditions speak of
/// states that no run reaches too, and there that 0 may be what meets them.
pub(crate) fn going_wrong_may_help(vcgen: &Vcgen) -> bool {
    !vcgen.has_worst_value()
        && vcgen.program.statements().any(|id| vcgen.form(id) == Form::AnnotatedLoop)
}

/// The statements that have any bearing on the value. The dependency slice leaves out those that
/// only make runs go wrong, since the claim can only gain by that.
pub(crate) fn relevant(vcgen: &Vcgen) -> Portion {
    let program = vcgen.program;
    let is_risky = program.body().iter().any(|&id| vcgen.is_risky(id));
    // A run that goes wrong escapes later observations, so then each of them bears on the value
    // too.
    let is_root = |id: StatementId| vcgen.is_risky(id) || is_risky && program[id].is_observation();
    Dependences::of(program, &Portion::whole(program), Overwriting::Certain).slice(is_root)
}

/// The variables whose initial value `portion` may read.
pub(crate) fn initial_reads(program: &Program, portion: &Portion) -> Vec<VariableId> {
    let dependences = Dependences::of(program, portion, Overwriting::Certain);
    let read = dependences.reached(
        portion.kept().map(node).chain([dependences.post]),
        |_| true,
        &[Direction::Outgoing],
    );
    program
        .variables()
        .filter(|&variable| program[variable].is_global())
        .filter(|variable| read[program.statements().len() + variable.index()])
        .collect()
}

/// The names of the variables that lost an assignment, and whose initial value `portion` may read.
pub(crate) fn unassigned_reads(program: &Program, portion: &Portion) -> Vec<String> {
    let removed = program.statements().filter(|&id| !portion.keeps(id));
    let lost: FxHashSet<VariableId> = removed.flat_map(|id| program[id].targets()).collect();
    initial_reads(program, portion)
        .into_iter()
        .filter(|variable| lost.contains(variable))
        .map(|variable| program[variable].name.clone())
        .collect()
}

/// False if the form of a statement shows that it cannot go wrong itself.
fn may_go_wrong(program: &Program, id: StatementId) -> bool {
    let mut pending = program[id].operands();
    let is_constant = pending.iter().all(|&operand| {
        program[operand].kind.operands().is_empty()
            && !matches!(program[operand].kind, ExprKind::Variable(_))
    });
    while let Some(expr) = pending.pop() {
        if let ExprKind::Binary(BinaryOp::Over | BinaryOp::Div | BinaryOp::Mod, _, divisor) =
            program[expr].kind
            && program[divisor].kind.as_number().is_none()
        {
            return true;
        }
        pending.extend(program[expr].kind.operands());
    }
    let has_bounds = |&target: &VariableId| {
        !matches!(program[target].ty, Type::Bool | Type::Real | Type::Int { low: None, high: None })
    };
    let has_weights = matches!(View::from(&program[id]), View::Bernoulli(..) | View::Choice(_));
    matches!(View::from(&program[id]), View::Assert(_))
        || !is_constant && (has_weights || program[id].targets().iter().any(has_bounds))
}

fn node(statement: StatementId) -> NodeIndex {
    NodeIndex::new(statement.index())
}

impl<'a> Dependences<'a> {
    fn of(program: &'a Program, portion: &'a Portion, overwriting: Overwriting) -> Dependences<'a> {
        let mut graph = DiGraph::new();
        for _ in program.statements() {
            graph.add_node(());
        }
        let current = program.variables().map(|_| graph.add_node(())).collect();
        let post = graph.add_node(());
        let mut dependences = Dependences { program, portion, overwriting, graph, current, post };
        dependences.block(program.body(), &mut Changes::default());
        dependences.read(post, program.post().into_iter().collect());
        dependences
    }

    fn read(&mut self, reader: NodeIndex, exprs: Vec<ExprId>) {
        for variable in self.program.mentioned(exprs) {
            self.graph.add_edge(reader, self.current[variable.index()], ());
        }
    }

    /// `earlier` records what each variable that is written held before its first write.
    fn write(&mut self, variable: VariableId, source: NodeIndex, earlier: &mut Changes) {
        earlier
            .entry(variable)
            .or_insert(std::mem::replace(&mut self.current[variable.index()], source));
    }

    fn merge(&mut self, sources: impl IntoIterator<Item = NodeIndex>) -> NodeIndex {
        let merged = self.graph.add_node(());
        for source in sources {
            self.graph.add_edge(merged, source, ());
        }
        merged
    }

    fn block(&mut self, block: &[StatementId], earlier: &mut Changes) {
        for id in self.portion.of(block) {
            let statement = &self.program[id];
            if let Some(parent) = statement.parent {
                self.graph.add_edge(node(id), node(parent), ());
            }
            if statement.repeats() {
                deeper(|| self.repeat(id, earlier));
                continue;
            }
            self.read(node(id), statement.operands());
            for target in statement.targets() {
                let source = match self.overwriting {
                    Overwriting::Certain => node(id),
                    Overwriting::Removable => self.merge([node(id), self.current[target.index()]]),
                };
                self.write(target, source, earlier);
            }
            deeper(|| self.branch(id, earlier));
        }
    }

    fn branch(&mut self, id: StatementId, earlier: &mut Changes) {
        let arms = &self.program[id].blocks;
        let mut outcomes = FxHashMap::<VariableId, Vec<NodeIndex>>::default();
        for arm in arms {
            let mut before_arm = Changes::default();
            self.block(&arm.statements, &mut before_arm);
            for (variable, before) in before_arm {
                outcomes
                    .entry(variable)
                    .or_default()
                    .push(std::mem::replace(&mut self.current[variable.index()], before));
            }
        }
        for (variable, mut sources) in outcomes {
            sources.extend((sources.len() < arms.len()).then(|| self.current[variable.index()]));
            let merged = self.merge(sources);
            self.write(variable, merged, earlier);
        }
    }

    fn repeat(&mut self, id: StatementId, earlier: &mut Changes) {
        let program = self.program;
        let mut at_head = Changes::default();
        for variable in program.within(id).flat_map(|inner| program[inner].targets()) {
            at_head.entry(variable).or_insert_with(|| {
                let merged = self.merge([self.current[variable.index()]]);
                self.write(variable, merged, earlier);
                merged
            });
        }
        self.read(node(id), program[id].expressions());
        self.block(&program[id].blocks[0].statements, &mut Changes::default());
        for (variable, merged) in at_head {
            self.graph.add_edge(merged, self.current[variable.index()], ());
            // A `while` may end before its first round. A `for` ends only after one.
            if !matches!(View::from(&program[id]), View::For(_)) {
                self.current[variable.index()] = merged;
            }
        }
    }

    /// The nodes that can be reached from `roots`, through nodes for which `allowed` holds.
    fn reached(
        &self,
        roots: impl Iterator<Item = NodeIndex>,
        allowed: impl Fn(usize) -> bool,
        directions: &[Direction],
    ) -> Vec<bool> {
        let mut reached = vec![false; self.graph.node_count()];
        let mut pending: Vec<_> = roots.collect();
        while let Some(node) = pending.pop() {
            if allowed(node.index()) && !std::mem::replace(&mut reached[node.index()], true) {
                pending.extend(
                    directions
                        .iter()
                        .flat_map(|&direction| self.graph.neighbors_directed(node, direction)),
                );
            }
        }
        reached
    }

    /// What `post`, the pins, the loops and the statements for which `is_root` holds depend on.
    fn slice(&self, is_root: impl Fn(StatementId) -> bool) -> Portion {
        let program = self.program;
        // In a `for` loop, an observation before a `while` comes after it in the next round.
        let first_loop = program.statements().find(|&id| program[id].is_loop());
        let first_loop = first_loop.map(|id| {
            program
                .ancestors(id)
                .filter(|&outer| matches!(View::from(&program[outer]), View::For(_)))
                .last()
                .unwrap_or(id)
        });
        let has_region = program
            .statements()
            .any(|id| program[id].annotation().is_some_and(|written| written.region.is_some()));
        let must_stay = |&id: &StatementId| {
            let observes = program[id].is_observation();
            // A run that hangs is not blocked, so any observation after a loop shifts weight to it.
            let follows_loop = observes && first_loop.is_some_and(|first| first < id);
            // A statement that stops runs may be what keeps them inside a `where`.
            let guards_region = has_region && (observes || may_go_wrong(program, id));
            program[id].pinned
                || program[id].is_loop()
                || follows_loop
                || guards_region
                || is_root(id)
        };
        let roots = || program.statements().filter(must_stay).map(node).chain([self.post]);
        let observes = |&id: &StatementId| program[id].is_observation();
        let observations = program.statements().filter(observes).map(node);
        // An observation matters if what it depends on meets what the roots depend on, or what
        // another such observation does. Initial values are not random, so meeting in one does not
        // count.
        let upstream = self.reached(roots().chain(observations), |_| true, &[Direction::Outgoing]);
        let initial_values = program.statements().len()..self.post.index();
        let links = |node| upstream[node] && !initial_values.contains(&node);
        let kept = self.reached(roots(), links, &[Direction::Outgoing, Direction::Incoming]);
        Portion::keeping(program, program.statements().filter(|id| kept[id.index()]))
    }
}
