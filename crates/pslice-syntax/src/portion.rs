//! The paper's relation "is a portion of" (Figure 4).

use crate::{Program, StatementId};

/// A program with some of its statements taken out.
///
/// Whatever holds a kept statement is kept too.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Portion {
    kept: Vec<bool>,
}

impl Portion {
    /// The program with nothing taken out.
    pub fn whole(program: &Program) -> Portion {
        Portion { kept: vec![true; program.statements.len()] }
    }

    /// The least portion that has `statements` and all that is pinned.
    pub fn keeping(
        program: &Program,
        statements: impl IntoIterator<Item = StatementId>,
    ) -> Portion {
        let mut portion = Portion { kept: vec![false; program.statements.len()] };
        let pinned = program.statements().filter(|&statement| program[statement].pinned);
        pinned.chain(statements).for_each(|statement| portion.keep(program, statement));
        portion
    }

    /// Whether `statement` is kept.
    pub fn keeps(&self, statement: StatementId) -> bool {
        self.kept[statement.index()]
    }

    /// The kept statements, as written.
    pub fn kept(&self) -> impl DoubleEndedIterator<Item = StatementId> {
        (0..self.kept.len() as u32).map(StatementId).filter(|&statement| self.keeps(statement))
    }

    /// The kept statements of a block.
    pub fn of(&self, block: &[StatementId]) -> Vec<StatementId> {
        block.iter().copied().filter(|&statement| self.keeps(statement)).collect()
    }

    /// Puts `statement` back, with those that hold it.
    pub fn keep(&mut self, program: &Program, statement: StatementId) {
        for statement in [statement].into_iter().chain(program.ancestors(statement)) {
            if std::mem::replace(&mut self.kept[statement.index()], true) {
                break;
            }
        }
    }

    /// Takes `statement` out, with all inside it.
    pub fn remove(&mut self, program: &Program, statement: StatementId) {
        self.kept[statement.index()..program[statement].end as usize].fill(false);
    }

    /// The number of assignments, samplings and observations kept.
    pub fn size(&self, program: &Program) -> usize {
        self.kept().filter(|&statement| program[statement].counts()).count()
    }

    /// The outermost statements that are taken out. A `skip` does nothing, so it stays with its
    /// block.
    pub fn removed<'a>(&'a self, program: &'a Program) -> impl Iterator<Item = StatementId> + 'a {
        program.statements().filter(|&id| {
            let statement = &program[id];
            !self.keeps(id)
                && !statement.is_skip()
                && statement.parent.is_none_or(|parent| self.keeps(parent))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Portion;
    use crate::testing::read;

    /// Checks which statements, as written, are left of the whole program without the one at
    /// `removed`.
    #[track_caller]
    fn check(removed: usize, kept: &[usize], size: usize) {
        let text = "var x: int; if (x = 0) { x := 1; skip } else { x := 2 } x := 3";
        let described = read(text, |program| {
            let mut portion = Portion::whole(program);
            portion.remove(program, program.statements().nth(removed).unwrap());
            // A portion is closed upward, so its innermost statements determine it.
            let innermost = portion.kept().filter(|&id| program[id].blocks.is_empty());
            assert_eq!(Portion::keeping(program, innermost), portion);
            let kept: Vec<usize> = portion.kept().map(|id| id.index()).collect();
            format!("{kept:?} {}", portion.size(program))
        });
        assert_eq!(described, format!("{kept:?} {size}"));
    }

    #[test]
    fn a_statement_goes_with_all_inside_it() {
        check(0, &[4], 1);
        check(1, &[0, 2, 3, 4], 2);
        check(2, &[0, 1, 3, 4], 3);
    }
}
