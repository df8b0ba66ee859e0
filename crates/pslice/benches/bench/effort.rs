//! What a unit of effort is worth, and whether `slice` keeps to its default.

use pslice_expectation::internal::Tuning;

use crate::measure::{Run, duration};

/// What `verify` and the default `slice` took on some tasks.
#[derive(Default)]
pub struct Efforts(Vec<Task>);

struct Task {
    name: String,
    verifying: f64,
    slicing: f64,
    /// The units that `slice` took after the work that it shares with `verify`.
    units: f64,
}

impl Efforts {
    pub fn add(&mut self, name: String, verify: &Run, slice: &Run) {
        let steps = |run: &Run| run.json()["stats"]["steps"].as_f64().unwrap_or(0.0);
        let units = (steps(slice) - steps(verify)) / Tuning::USUAL.effort_steps as f64;
        self.0.push(Task { name, verifying: verify.seconds, slicing: slice.seconds, units });
    }

    /// Prints a summary. Only a task that takes half a unit shows the time of one.
    pub fn print(&self) {
        let long = self.0.iter().filter(|task| task.units >= 0.5);
        let mut units =
            Vec::from_iter(long.map(|task| ((task.slicing - task.verifying) / task.units, task)));
        units.sort_by(|a, b| a.0.total_cmp(&b.0));
        let [(least, quickest), .., (most, slowest)] = units[..] else { return };
        let median = units[units.len() / 2].0;
        println!(
            "\nOver {} slices, a unit of effort takes {} in the median. It goes from {} ({}) to {} ({}), \
             which is {:.1} times as long.",
            units.len(),
            duration(median),
            duration(least),
            quickest.name,
            duration(most),
            slowest.name,
            most / least
        );
        let share = |task: &&Task| task.slicing / (4.0 * task.verifying + 3.0 * median);
        if let Some(worst) = self.0.iter().max_by(|a, b| share(a).total_cmp(&share(b))) {
            println!(
                "`slice` takes at most {:.2} of four times `verify` and three such units ({}).",
                share(&worst),
                worst.name
            );
        }
    }
}
