//! The xdsl format of GeNIe and SMILE.

use pslice_syntax::{Diagnostic, Source, Span};

use super::written::{EntryKind, File, Result, Table, Variable};
use super::xml::Element;

pub fn parse(source: &Source, root: &Element) -> Result<File<'static>> {
    if let Some(dynamic) = root.all(&["dynamic"]).next() {
        return Err(source
            .error(dynamic.span, "a dynamic network is not supported")
            .help("unroll it first"));
    }
    let (mut file, agrum) = (File::default(), mark_of_agrum(source, root));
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
        if let Some(mark) = agrum.filter(|_| table.parents.len() > 1) {
            table.parents.reverse();
            if file.warnings.is_empty() {
                file.warnings.push(order_warning(source, mark));
            }
        }
        table.entries.push(numbers.entry(source, kind));
        file.tables.push(table);
        file.variables.push(Variable {
            name: id(node)?,
            states: node.all(&["state"]).map(id).collect::<Result<_>>()?,
        });
    }
    Ok(file)
}

/// Where the file says that aGrUM or pyAgrum wrote it. In their tables the first parent's state varies
/// fastest, and in GeNIe's the last one's. The `app` that saved the file last counts before a comment.
fn mark_of_agrum(source: &Source, root: &Element) -> Option<Span> {
    const SIGNATURE: &str = "created by pyAgrum";
    let extensions = root.all(&["extensions"]).flat_map(|extensions| extensions.all(&["genie"]));
    match extensions.filter_map(|genie| genie.attribute("app")).next() {
        Some(app) => app.text.starts_with("aGrUM").then_some(app.span),
        None => {
            let start = source.text()[..root.span.start()].find(SIGNATURE)?;
            Some(Span::new(start, start + SIGNATURE.len()))
        }
    }
}

/// A file of GeNIe's that pyAgrum has loaded and saved has the mark too, and keeps GeNIe's order.
fn order_warning(source: &Source, mark: Span) -> Diagnostic {
    let message = "pyAgrum wrote this file, so its tables are read in pyAgrum's order, \
                   with the first parent varying fastest";
    let hint = "GeNIe takes the opposite order; to leave no doubt, save the network as BIF";
    source.error(mark, message).help(hint).into_warning()
}
