//! Initial states in which a false claim is likely to show.

use pslice_expectation::{AtomKind, Expectation, State, Store};
use pslice_number::Number;
use pslice_vcgen::Result;
use pslice_vcgen::rules::Vcgen;

use crate::cells::Space;
use crate::cone::Vector;

/// States of which the claim says something: corners of the pieces that `pre` and the first
/// statement cut those into, and the points `distance` from there along the rays.
pub fn initial_states(vcgen: &mut Vcgen, distance: i64) -> Result<Vec<State>> {
    let (program, start) = (vcgen.program, vcgen.claimed_states()?);
    let mut diagrams = vec![start, vcgen.stated_pre()?.unwrap_or(Expectation::ZERO)];
    let first_loop = program.statements().find(|&id| program[id].is_loop());
    diagrams.extend(first_loop.map(|id| vcgen.guard(id).enters));
    let mut values = Vec::new();
    for variable in program.variables().filter(|&variable| Some(variable) != program.cost()) {
        values.push(vcgen.store.variable(vcgen.var(variable))?);
    }
    let store = &mut vcgen.store;
    let space = Space::of(store, &[&diagrams[..], &values].concat(), |_| false);
    let cones = space.cones(store, start)?;
    // Those in which the loop is entered come first.
    let (mut entering, mut others) = (Vec::new(), Vec::new());
    space.refine(store, &diagrams[1..], &cones, &mut |store, cones, leaf| {
        let found = if leaf == Expectation::ONE { &mut entering } else { &mut others };
        for cone in cones {
            found.extend(
                points(&cone.generators(), distance)
                    .iter()
                    .map(|point| state_at(store, &space, point)),
            );
        }
        Ok(Expectation::ZERO)
    })?;
    let mut states = Vec::new();
    for state in entering.into_iter().chain(others) {
        if states.len() < store.tuning().sampled_states
            && !states.contains(&state)
            && store.evaluate(start, &state) == Some(Number::ONE)
        {
            states.push(state);
        }
    }
    Ok(states)
}

/// For a distance of 0 the corners. Otherwise the points so far from the first corner, along all
/// rays at once, along each, and towards the middle of the corners.
fn points(generators: &[Vector], distance: i64) -> Vec<Vector> {
    let (corners, rays) =
        generators.split_at(generators.partition_point(|vector| !vector[0].is_zero()));
    let scaled = |vector: &Vector, factor: &Number| -> Vector {
        vector.iter().map(|entry| entry * factor).collect()
    };
    let plus = |a: Vector, b: &Vector| -> Vector { a.iter().zip(b).map(|(a, b)| a + b).collect() };
    let corners: Vec<Vector> =
        corners.iter().map(|corner| scaled(corner, &corner[0].reciprocal())).collect();
    if distance == 0 {
        return corners;
    }
    let mut steps: Vec<Vector> = rays.iter().map(|ray| scaled(ray, &distance.into())).collect();
    let sum = corners[1..].iter().fold(corners[0].clone(), plus);
    let inward = plus(scaled(&sum, &sum[0].reciprocal()), &scaled(&corners[0], &Number::MINUS_ONE));
    let length = inward.iter().map(Number::abs).max().unwrap_or(Number::ZERO);
    steps.push(scaled(&inward, &(&Number::from(distance) / &length).min(Number::ONE)));
    let along_all = steps.iter().fold(corners[0].clone(), plus);
    [along_all].into_iter().chain(steps.iter().map(|step| plus(corners[0].clone(), step))).collect()
}

/// The state nearest `point`, which has a value for every variable of `space`.
fn state_at(store: &Store, space: &Space, point: &Vector) -> State {
    let mut state = State::default();
    for (&atom, value) in space.atoms.iter().zip(&point[1..]) {
        let AtomKind::Variable(var) = *store.atom(atom) else { continue };
        let domain = store.domain(var);
        let value = if domain.is_integer() { value.ceil() } else { value.clone() };
        state.set(var, if domain.contains(&value) { value } else { domain.default_value() });
    }
    state
}
