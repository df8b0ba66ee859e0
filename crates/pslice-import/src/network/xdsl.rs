//! The xdsl format of GeNIe and SMILE.

use pslice_syntax::Source;

use super::written::{EntryKind, File, Result, Table, Variable};
use super::xml::Element;

pub fn parse(source: &Source, root: &Element) -> Result<File<'static>> {
    if let Some(dynamic) = root.all(&["dynamic"]).next() {
        return Err(source
            .error(dynamic.span, "a dynamic network is not supported")
            .help("unroll it first"));
    }
    let mut file = File::default();
    for node in &root.needed(source, &["nodes"])?.children {
        let id = |element: &Element| {
            element
                .attribute("id")
                .ok_or_else(|| source.error(element.span, "this element has no `id`"))
        };
        let (kind, numbers) = match &*node.name {
            "cpt" => (EntryKind::Rows, node.needed(source, &["probabilities"])?),
            "noisymax" => {
                let strengths = node.all(&["strengths"]).flat_map(Element::words).collect();
                (EntryKind::NoisyMax(strengths), node.needed(source, &["parameters"])?)
            }
            "deterministic" => {
                let outcomes = node.needed(source, &["resultingstates"])?;
                (EntryKind::Outcomes(outcomes.words()), outcomes)
            }
            kind => {
                return Err(source
                    .error(node.span, format!("a node of the kind `{kind}` is not supported")));
            }
        };
        let mut table = Table::new(
            id(node)?,
            node.all(&["parents"]).flat_map(Element::words).collect(),
            node.span,
        );
        table.entries.push(numbers.entry(source, kind));
        file.tables.push(table);
        file.variables.push(Variable {
            name: id(node)?,
            states: node.all(&["state"]).map(id).collect::<Result<_>>()?,
        });
    }
    Ok(file)
}
