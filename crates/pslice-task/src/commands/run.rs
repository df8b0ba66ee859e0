//! `run`.

use pslice_interpreter::{Estimate, Sampling};
use pslice_slicer::Setting;
use pslice_syntax::{Diagnostic, View};
use serde_json::json;

use crate::input::Task;
use crate::outcome::{Exit, Outcome, Result};
use crate::report::number;

pub fn run(task: &Task) -> Result {
    let options = task.options;
    let mut sampling = Sampling::default();
    (sampling.seed, sampling.samples, sampling.steps) =
        (options.seed, options.samples, options.steps);
    sampling.at = task.initial_state()?;
    let mut warnings = Vec::new();
    // A claim that cannot be proved can still be sampled, so a refusal is no reason to stop.
    let setting =
        task.slicer()?.setting(task.program(), &sampling.at).ok().and_then(|found| found.ok());
    let mut chosen = Vec::new();
    if let Some(Setting { is_about_value, covering_values, .. }) = setting {
        sampling.is_about_value = is_about_value;
        match covering_values {
            Some(values) => chosen = values,
            None => warnings.push(Diagnostic::error("the runs start outside `requires`")),
        }
    }
    sampling.at.extend(chosen.iter().cloned());
    let Estimate { samples, mean, interval, wrong, blocked, unfinished, defaults_read, .. } =
        pslice_interpreter::estimate(task.program(), &sampling, &|| task.should_stop())?;

    chosen.extend(defaults_read);
    if !chosen.is_empty() {
        let value = |(variable, value): &(pslice_syntax::VariableId, _)| {
            format!("{} = {}", task.program()[*variable].spelling(), task.program().spell(value))
        };
        let values: Vec<String> = chosen.iter().map(value).collect();
        warnings.push(
            Diagnostic::error(format!("the runs start from {}", values.join(", ")))
                .help("--at gives other initial values"),
        );
    }
    if task
        .program()
        .statements()
        .any(|id| matches!(View::from(&task.program()[id]), View::Adversary))
    {
        let warning = Diagnostic::error("the runs pick at random at `[]`");
        warnings.push(warning.help("an adversary may do worse; `pslice wp` gives the worst value"));
    }
    if samples < options.samples {
        warnings.push(Diagnostic::error(format!(
            "stopped after {samples} of {} runs",
            options.samples
        )));
    }
    let share = |count: u64| count as f64 / samples.max(1) as f64;
    let [wrong, blocked, unfinished] = [wrong, blocked, unfinished].map(share);
    let estimate = match mean.zip(interval) {
        Some((mean, (low, high))) => {
            let [mean, low, high] = [mean, low, high].map(|value| number::sampled(value, 4, 1.0));
            format!("estimate: {mean} (95% confidence: {low} to {high})")
        }
        None if samples == 0 => "no estimate: no run was completed".to_owned(),
        None => "no estimate: no run passed the observations".to_owned(),
    };
    let percent = |share: f64| number::sampled(100.0 * share, 2, 100.0) + "%";
    let result = format!(
        "{estimate}\nof {samples} runs, {} went wrong, {} were blocked and {} did not end\n",
        percent(wrong),
        percent(blocked),
        percent(unfinished)
    );
    let exit =
        if mean.is_some() && samples == options.samples { Exit::Verified } else { Exit::Unknown };
    let outcome = Outcome {
        result,
        ..Outcome::failed(exit, warnings.into_iter().map(Diagnostic::into_warning).collect())
    };
    Ok(outcome.with(json!({
        "estimate": mean,
        "interval": interval,
        "confidence": 0.95,
        "samples": samples,
        "seed": options.seed,
        "wrong": wrong,
        "blocked": blocked,
        "unfinished": unfinished,
    })))
}
