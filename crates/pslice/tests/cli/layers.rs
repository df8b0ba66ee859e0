//! The layers of the workspace: no circle of imports, one view of statements, few hidden items.

mod circles;
mod imports;

use crate::{files_in, read, root, stem};

/// The folders that may hold a circle, because their files share out the methods of one type.
/// The folders inside them may not.
const OWN_FOLDERS: [(&str, &str); 7] = [
    ("crates/pslice-expectation/src/store", "Store"),
    ("crates/pslice-number/src", "Number"),
    ("crates/pslice-slicer/src/graph", "BlockGraph"),
    ("crates/pslice-slicer/src/smallest", "Search"),
    ("crates/pslice-syntax/src/check", "Checker"),
    ("crates/pslice-vcgen/src/rules", "Vcgen"),
    ("crates/pslice-vcgen/src/rules/loops", "Loop"),
];

fn assert_no_circle(name: &str) {
    let read = |path: &str| std::fs::read_to_string(root().join(path)).ok();
    let root_file = if name == "pslice" { "main" } else { "lib" };
    let found: String = circles::circles(&format!("crates/{name}/src/{root_file}.rs"), &read)
        .into_iter()
        .filter(|circle| OWN_FOLDERS.iter().all(|(folder, _)| circle.folder != *folder))
        .map(|circle| circle.description + "\n")
        .collect();
    assert!(found.is_empty(), "\n{found}");
}

/// One test for each crate, and one that no crate is left out.
macro_rules! no_circle_in {
    ($($name:ident),*) => {
        mod no_circle_in {
            $(#[test]
            fn $name() {
                super::assert_no_circle(&stringify!($name).replace('_', "-"));
            })*
        }

        #[test]
        fn every_crate_is_searched_for_circles() {
            let mut members = files_in("crates");
            members.retain(|folder| stem(folder) != "pslice-fuzz");
            assert_eq!(members, [$(format!("crates/{}", stringify!($name).replace('_', "-"))),*]);
        }
    };
}

no_circle_in!(
    pslice,
    pslice_check,
    pslice_expectation,
    pslice_import,
    pslice_infer,
    pslice_interpreter,
    pslice_markov,
    pslice_network,
    pslice_number,
    pslice_slicer,
    pslice_smt,
    pslice_syntax,
    pslice_task,
    pslice_vcgen
);

#[test]
fn a_folder_that_may_hold_a_circle_defines_its_type() {
    for (folder, name) in OWN_FOLDERS {
        let defines = |line: &str| {
            let words = Vec::from_iter(line.split(|c: char| !c.is_alphanumeric()));
            words.windows(2).any(|pair| pair == ["struct", name] || pair == ["enum", name])
        };
        let is_defined = sources_in(folder).iter().any(|file| read(file).lines().any(defines));
        assert!(is_defined, "{folder} defines no {name}");
    }
}

/// The Rust files in `path`, at any depth.
fn sources_in(path: &str) -> Vec<String> {
    if root().join(path).is_dir() {
        files_in(path).iter().flat_map(|inner| sources_in(inner)).collect()
    } else {
        Vec::from_iter(path.ends_with(".rs").then(|| path.to_owned()))
    }
}

/// The place of each occurrence of `text` in the `src` folder of a crate.
fn occurrences(text: &str) -> Vec<String> {
    let mut places = Vec::new();
    for file in files_in("crates").iter().flat_map(|folder| sources_in(&format!("{folder}/src"))) {
        for (number, line) in (1..).zip(read(&file).lines()) {
            places.extend(line.matches(text).map(|_| format!("{file}:{number}")));
        }
    }
    places
}

#[test]
fn only_the_syntax_crate_names_the_kinds_of_statements() {
    let mut places = occurrences("StatementKind");
    assert!(!places.is_empty(), "no source was read");
    places.retain(|place| !place.starts_with("crates/pslice-syntax/"));
    assert!(places.is_empty(), "match on `View` instead, in {places:#?}");
}

#[test]
fn few_items_are_hidden() {
    let places = occurrences("[doc(hidden)]");
    assert!(places.len() < 15, "{} items are hidden: {places:#?}", places.len());
}

#[test]
fn the_check_reaches_no_search() {
    let manifests =
        ["check", "vcgen", "smt"].map(|name| read(&format!("crates/pslice-{name}/Cargo.toml")));
    for search in ["pslice-infer", "pslice-slicer", "microlp"] {
        assert!(manifests.iter().all(|manifest| !manifest.contains(search)), "{search}");
    }
    // `Generator` has always solved loops, so their solver shares a crate with the rules.
    for file in ["crates/pslice-check/src", "crates/pslice-vcgen/src/rules"]
        .into_iter()
        .flat_map(sources_in)
    {
        let text = read(&file);
        let code = text.split("#[cfg(test)]").next().unwrap();
        for solver in ["solve::", "pslice_markov", "Labelling::new(", "Generator"] {
            assert!(!code.contains(solver), "{file} names {solver}");
        }
    }
}

#[test]
fn only_a_checked_verdict_becomes_the_status_verified() {
    let made = ["=> Status::Verified,", "status: Status::Verified }", " = Status::Verified"]
        .map(occurrences)
        .concat();
    assert!(
        matches!(&made[..], [only] if only.starts_with("crates/pslice-slicer/src/record.rs")),
        "{made:?}"
    );
    assert!(
        read("crates/pslice-slicer/src/record.rs")
            .contains("Verdict::Verified => Status::Verified,")
    );
}

#[test]
fn the_manual_gives_the_size_of_the_trusted_code() {
    let manual = read("docs/trust.md");
    let table = manual.lines().skip_while(|line| !line.starts_with("| trusted code")).skip(2);
    let rows = Vec::from_iter(table.take_while(|line| !line.is_empty()));
    assert!(rows.len() > 5, "{rows:?}");
    for row in rows {
        let cells = Vec::from_iter(row.split('|').map(str::trim));
        let paths = cells[1].split(", ").map(|path| format!("crates/{}", path.trim_matches('`')));
        let files = paths.flat_map(|path| sources_in(&path));
        let lines: usize = files
            .filter(|file| !file.ends_with("/testing.rs"))
            .map(|file| {
                read(&file).split("#[cfg(test)]\nmod tests").next().unwrap().lines().count()
            })
            .sum();
        let stated: usize = cells[3].replace(',', "").parse().unwrap();
        assert!(stated.abs_diff(lines) <= lines / 10, "{} has {lines} lines", cells[1]);
    }
}
