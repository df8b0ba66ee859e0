//! A folder of finite programs, beside Storm where one has a `.pm` file of the same name.

use std::error::Error;
use std::path::Path;

use crate::Bench;
use crate::effort::Efforts;
use crate::measure::duration;

pub fn run(bench: &Bench, folder: &Path, efforts: &mut Efforts) -> Result<(), Box<dyn Error>> {
    let entries = std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut files = entries.collect::<std::io::Result<Vec<_>>>()?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == "pw"));
    files.sort();
    crate::heading(
        "| program | verdict | `verify` | Storm, floats | Storm, exact | `slice` | size | bound |",
    );
    for file in files {
        let (verify, slice) =
            (bench.pslice("verify", &file, &[])?, bench.pslice("slice", &file, &[])?);
        let name = file.file_stem().unwrap_or_default().display();
        efforts.add(name.to_string(), &verify, &slice);
        let model = file.with_extension("pm");
        let storm = |arithmetic| -> std::io::Result<String> {
            if !model.exists() || bench.python.is_none() {
                return Ok(String::new());
            }
            let seconds =
                bench.python("storm_query.py", &model, &[arithmetic])?["seconds"].as_f64();
            Ok(seconds.map_or("no answer".to_owned(), duration))
        };
        println!(
            "| {name} | {} | {} | {} | {} | {} | {} | {} |",
            verify.json()["status"].as_str().unwrap_or("none"),
            duration(verify.seconds),
            storm("floats")?,
            storm("exact")?,
            duration(slice.seconds),
            slice.json()["size_after"],
            slice.json()["lower_bound"],
        );
    }
    Ok(())
}
