//! The libraries' remedies, in terms of the command's flags.

use pslice_syntax::{Diagnostic, Remedy};

/// `diagnostic` as the command shows it, with the flag that would mend it.
pub fn with_flags(diagnostic: &Diagnostic) -> Diagnostic {
    let hint = match diagnostic.remedy() {
        Some(Remedy::GivePost) => {
            "pass --post, or in a .pw file add `post EXPRESSION;` to the header"
        }
        Some(Remedy::GiveClaim) => "state the claim with --post and --pre",
        Some(Remedy::ClaimPartial) => {
            "add `variant V in LOW..HIGH with probability P`, or pass --partial"
        }
        Some(Remedy::MoreMemory) => "--memory raises the budget",
        Some(Remedy::GiveInitialValues) => "evaluate it with --at",
        Some(Remedy::AddEvidence) => {
            "\"or\" is written `||`, and evidence goes in `observe` or --observe"
        }
        Some(Remedy::NameProcedure) => "name one with --proc",
        // Here the flag is the fault, so the message itself names it.
        Some(Remedy::OneLoopInvariant { loops }) => {
            return Diagnostic::error(format!(
                "--invariant needs a program with one loop, but this has {loops}"
            ));
        }
        _ => return diagnostic.clone(),
    };
    diagnostic.clone().reword_remedy(hint)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_command_names_a_flag_where_the_library_names_none() {
        for (remedy, flag) in [
            (Remedy::GivePost, "--post"),
            (Remedy::GiveClaim, "--pre"),
            (Remedy::ClaimPartial, "--partial"),
            (Remedy::MoreMemory, "--memory"),
            (Remedy::GiveInitialValues, "--at"),
            (Remedy::AddEvidence, "--observe"),
            (Remedy::NameProcedure, "--proc"),
        ] {
            let plain = Diagnostic::error("fault").help("first").suggest(remedy).help("last");
            assert!(!plain.to_string().contains("--"), "{plain}");
            let shown = with_flags(&plain);
            let [first, advice, last] = shown.hints() else { panic!("{shown}") };
            assert!(first == "first" && advice.contains(flag) && last == "last", "{shown}");
        }
    }
}
