//! Convex polyhedra by their generators: Motzkin's double description method.
//!
//! A point x is the vector (1, x), and a direction d is (0, d). The polyhedron is then the cone of
//! all sums of its generators with weights that are not negative. So a linear function is nowhere
//! negative on it exactly if it is not negative on each vcgen.

use pslice_number::{Accumulator, Number};

pub(crate) type Vector = Vec<Number>;

#[derive(Clone)]
struct Ray {
    vector: Vector,
    /// The constraints on which it lies, one bit for each.
    tight: u128,
}

#[derive(Clone)]
pub(crate) struct Cone {
    rays: Vec<Ray>,
    /// The directions in which it is unbounded both ways.
    lines: Vec<Vector>,
    constraints: u32,
}

pub(crate) fn dot(a: &[Number], b: &[Number]) -> Number {
    let mut sum = Accumulator::default();
    a.iter()
        .zip(b)
        .filter(|(a, b)| !a.is_zero() && !b.is_zero())
        .for_each(|(a, b)| sum.add_product(a, b));
    sum.finish()
}

/// The shortest whole vector on the plane of `normal` that is `base` plus some of `along`, scaled
/// by a positive number. `along` must lie on the plane's positive side.
fn onto_plane(normal: &[Number], base: &[Number], along: &[Number]) -> Vector {
    let (of_base, of_along) = (dot(normal, along), dot(normal, base));
    let sum: Vector =
        base.iter().zip(along).map(|(a, b)| &(a * &of_base) - &(b * &of_along)).collect();
    let scale = sum.iter().fold(Number::ZERO, |divisor, entry| divisor.gcd(entry)).reciprocal();
    sum.iter().map(|entry| entry * &scale).collect()
}

fn negated(vector: &[Number]) -> Vector {
    vector.iter().map(|entry| -entry).collect()
}

impl Cone {
    /// All points with so many coordinates.
    pub fn whole(dimensions: usize) -> Cone {
        let unit =
            |place| (0..=dimensions).map(|other| Number::from(i64::from(other == place))).collect();
        let origin = Ray { vector: unit(0), tight: 0 };
        Cone { rays: vec![origin], lines: (1..=dimensions).map(unit).collect(), constraints: 1 }
    }

    /// Its corners, and then its directions. A line counts as two.
    pub fn generators(&self) -> Vec<Vector> {
        let lines = self.lines.iter().flat_map(|line| [line.clone(), negated(line)]);
        let mut generators: Vec<_> =
            self.rays.iter().map(|ray| ray.vector.clone()).chain(lines).collect();
        generators.sort_by_key(|vector| vector[0].is_zero());
        generators
    }

    /// A measure of the work that [`Cone::restricted`] does.
    pub fn cost(&self) -> usize {
        2 * self.rays.len() * (self.rays.len() / 8 + self.rays[0].vector.len())
    }

    /// The part in which `normal * (1, x)` is not negative, unless that is empty. If `is_strict`,
    /// it also counts as empty when the product is nowhere positive.
    pub fn restricted(&self, normal: &[Number], is_strict: bool) -> Option<Cone> {
        // Leaving a constraint out only makes the cone larger.
        let Some(bit) = 1u128.checked_shl(self.constraints) else { return Some(self.clone()) };
        if let Some(place) = self.lines.iter().position(|line| !dot(normal, line).is_zero()) {
            return Some(self.with_line_halved(place, normal, bit));
        }
        let sides: Vec<Number> = self.rays.iter().map(|ray| dot(normal, &ray.vector)).collect();
        let on_side = |is_on: fn(&Number) -> bool| {
            self.rays.iter().zip(&sides).filter(move |(_, side)| is_on(side)).map(|(ray, _)| ray)
        };
        if is_strict && on_side(Number::is_positive).next().is_none() {
            return None;
        }
        if on_side(Number::is_negative).next().is_none() {
            return Some(self.clone());
        }
        let mut rays: Vec<Ray> = on_side(Number::is_positive).cloned().collect();
        rays.extend(
            on_side(Number::is_zero).map(|ray| Ray { tight: ray.tight | bit, ..ray.clone() }),
        );
        for inside in on_side(Number::is_positive) {
            for outside in on_side(Number::is_negative) {
                // The plane cuts each edge between the two sides. Two rays span an edge if no third
                // lies on all the constraints that they share.
                let shared = inside.tight & outside.tight;
                if self.rays.iter().filter(|ray| ray.tight & shared == shared).count() == 2 {
                    let vector = onto_plane(normal, &outside.vector, &inside.vector);
                    rays.push(Ray { vector, tight: shared | bit });
                }
            }
        }
        let has_a_point = rays.iter().any(|ray| ray.vector[0].is_positive());
        has_a_point.then(|| Cone {
            rays,
            lines: self.lines.clone(),
            constraints: self.constraints + 1,
        })
    }

    /// Half of a line that crosses the plane becomes a ray, and all else slides along it onto the
    /// plane.
    fn with_line_halved(&self, place: usize, normal: &[Number], bit: u128) -> Cone {
        let mut lines = self.lines.clone();
        let line = lines.remove(place);
        let inward = if dot(normal, &line).is_positive() { line } else { negated(&line) };
        let slide = |vector: &Vector| onto_plane(normal, vector, &inward);
        let slid = |ray: &Ray| Ray { vector: slide(&ray.vector), tight: ray.tight | bit };
        let mut rays: Vec<Ray> = self.rays.iter().map(slid).collect();
        let lines = lines.iter().map(slide).collect();
        rays.push(Ray { vector: inward, tight: bit - 1 });
        Cone { rays, lines, constraints: self.constraints + 1 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn generators(constraints: &[[i64; 3]]) -> Option<Vec<Vec<i64>>> {
        let restrict =
            |cone: Cone, normal: &[i64; 3]| cone.restricted(&normal.map(Number::from), false);
        let cone = constraints.iter().try_fold(Cone::whole(2), restrict)?;
        let whole = |vector: Vector| vector.iter().map(|entry| entry.to_i64().unwrap()).collect();
        let mut found: Vec<Vec<i64>> = cone.generators().into_iter().map(whole).collect();
        found.sort();
        Some(found)
    }

    #[test]
    fn a_polyhedron_has_its_corners_and_directions() {
        let (x_not_negative, y_not_negative) = ([0, 1, 0], [0, 0, 1]);
        let triangle = generators(&[x_not_negative, y_not_negative, [3, -1, -2]]);
        assert_eq!(triangle.unwrap(), [[1, 0, 0], [1, 3, 0], [2, 0, 3]]);
        let wedge = generators(&[x_not_negative, [-1, -1, 1]]);
        assert_eq!(wedge.unwrap(), [[0, 0, 1], [0, 1, 1], [1, 0, 1]]);
        let strip = generators(&[x_not_negative, [2, -1, 0]]);
        assert_eq!(strip.unwrap(), [[0, 0, -1], [0, 0, 1], [1, 0, 0], [1, 2, 0]]);
        assert_eq!(generators(&[x_not_negative, y_not_negative, [-1, -1, -1]]), None);
    }
}
