//! Circles of imports, among the entries of each folder.

use std::collections::BTreeMap;

use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;

use super::imports::{Import, imports};

/// The most imports that are shown for one step of a circle.
const SHOWN: usize = 4;

/// Entries of one folder, of which each imports every other, perhaps indirectly. An entry is a
/// file, a folder with all that it holds, or `self`, which is the code of the folder's own module.
pub struct Circle {
    pub folder: String,
    /// Its entries, and the imports that join them.
    pub description: String,
}

/// For an entry and one that it imports, the places that say so.
type Steps<'a> = BTreeMap<(&'a str, &'a str), Vec<&'a str>>;

/// The circles of the crate with this root file. `read` gives the text of a file that exists.
pub fn circles(root_file: &str, read: &dyn Fn(&str) -> Option<String>) -> Vec<Circle> {
    let imports = imports(root_file, read);
    // An import joins two entries of the innermost folder that holds both of its ends.
    let mut folders: BTreeMap<&[String], Steps> = BTreeMap::new();
    for Import { from, to, place } in &imports {
        let depth = from.iter().zip(to).take_while(|(one, other)| one == other).count();
        let [importer, imported] =
            [from, to].map(|path| path.get(depth).map_or("self", |name| name));
        let steps = folders.entry(&from[..depth]).or_default();
        steps.entry((importer, imported)).or_default().push(place);
    }

    let (top, mut circles) = (root_file.rsplit_once('/').unwrap().0, Vec::new());
    for (folder, steps) in folders {
        let folder = folder.iter().fold(top.to_owned(), |path, name| format!("{path}/{name}"));
        for entries in strongly_connected(steps.keys().copied()) {
            let mut description = format!("a circle in {folder}: {}\n", entries.join(", "));
            for ((importer, imported), places) in &steps {
                if entries.contains(importer) && entries.contains(imported) {
                    description += &format!("  {importer} -> {imported}\n");
                    description.extend(places.iter().take(SHOWN).map(|at| format!("    {at}\n")));
                    if places.len() > SHOWN {
                        description += &format!("    and {} more\n", places.len() - SHOWN);
                    }
                }
            }
            circles.push(Circle { folder: folder.clone(), description });
        }
    }
    circles
}

/// The strongly connected components of a graph that have several nodes, each in order.
fn strongly_connected<'a>(edges: impl Iterator<Item = (&'a str, &'a str)>) -> Vec<Vec<&'a str>> {
    let (mut graph, mut nodes) = (DiGraph::<&str, ()>::new(), BTreeMap::new());
    for (from, to) in edges {
        let [from, to] =
            [from, to].map(|name| *nodes.entry(name).or_insert_with(|| graph.add_node(name)));
        graph.add_edge(from, to, ());
    }
    let components = tarjan_scc(&graph).into_iter().filter(|component| component.len() > 1);
    let names = |component: Vec<_>| {
        nodes.iter().filter(|(_, node)| component.contains(*node)).map(|(name, _)| *name).collect()
    };
    components.map(names).collect()
}

/// The circles of a crate that has these files.
fn circles_among(files: &[(&str, &str)]) -> String {
    let read = |path: &str| files.iter().find(|file| file.0 == path).map(|file| file.1.to_owned());
    circles("src/lib.rs", &read).into_iter().map(|circle| circle.description).collect()
}

#[test]
fn a_circle_is_found_through_groups_reexports_and_macros() {
    let found = circles_among(&[
        ("src/lib.rs", "mod a; mod b; mod c; mod d; pub use b::B as Bee; pub use d::D;"),
        ("src/a.rs", "use {std::fmt, crate::{D, Bee}}; pub struct A;"),
        ("src/b/mod.rs", "mod inner; pub use inner::B;"),
        ("src/b/inner.rs", "pub struct B; fn f() { super::super::c::make::<u8>(); }"),
        ("src/c.rs", "pub fn make<T>() { assert!(matches!(x, crate::a::A)); }"),
        ("src/d.rs", "pub struct D;"),
    ]);
    let expected = "a circle in src: a, b, c
  a -> b
    src/a.rs: crate::Bee
  b -> c
    src/b/inner.rs: super::super::c::make
  c -> a
    src/c.rs: crate::a::A
";
    assert_eq!(found, expected);
}

#[test]
fn a_circle_is_found_in_an_inner_folder_and_with_its_own_module() {
    let found = circles_among(&[
        ("src/lib.rs", "mod a;"),
        ("src/a.rs", "mod b; pub use b::B; pub struct A(B);"),
        ("src/a/b.rs", "use crate::a; pub struct B(Box<a::A>);"),
    ]);
    let expected = "a circle in src/a: b, self
  b -> self
    src/a/b.rs: a::A
  self -> b
    src/a.rs: B
";
    assert_eq!(found, expected);
}

#[test]
fn tests_reexports_and_other_crates_make_no_circle() {
    let found = circles_among(&[
        ("src/lib.rs", "mod a; mod b; #[cfg(test)] mod absent; pub use a::A; fn helper() {}"),
        ("src/a.rs", "use crate::{b, helper}; use json::json; pub struct A;"),
        ("src/b.rs", "use a::Other; /** Tests. */ #[cfg(test)] mod tests { use crate::A; }"),
    ]);
    assert_eq!(found, "");
}
