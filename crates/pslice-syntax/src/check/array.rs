//! Arrays and tables. An array is one variable for each element, and an index selects among those.

use pslice_number::Number;

use super::{Binding, Checker};
use crate::limits::MAX_ARRAY_LENGTH;
use crate::tree::{ExprRef, Target};
use crate::{Comparison, ExprId, ExprKind, Role, Sort, Span, Type, Variable, VariableId};

impl Checker<'_> {
    /// Adds the elements of an array, and gives what its name stands for.
    pub(super) fn declare_array(
        &mut self,
        name: Span,
        length: ExprRef,
        ty: &Type,
        is_param: bool,
    ) -> Option<Binding> {
        let (span, checked) = (self.tree.span(length), self.closed(length)?);
        let length = self.number(checked).and_then(Number::to_i64);
        let Some(length) = length.filter(|length| (1..=MAX_ARRAY_LENGTH).contains(length)) else {
            return self.fail(
                span,
                format!(
                    "an array's length is a whole number from 1 to the limit of {MAX_ARRAY_LENGTH}"
                ),
            );
        };
        let mut elements = Vec::new();
        for place in 0..length {
            let element = format!("{}[{place}]", crate::quote_name(self.name(name)));
            let id = self.new_variable(Variable {
                name: element,
                ty: ty.clone(),
                is_param,
                span: name,
                role: Role::Element,
            });
            elements.push(self.read(id, name));
        }
        Some(self.list(elements))
    }

    pub(super) fn declare_table(&mut self, entries: &[ExprRef]) -> Option<Binding> {
        let entries = self.each(entries.iter().copied(), Self::closed)?;
        for &entry in &entries {
            self.common_sort(entries[0], entry, self.program[entry].span, "mix")?;
        }
        Some(self.list(entries))
    }

    fn list(&mut self, elements: Vec<ExprId>) -> Binding {
        self.lists.push(elements.into());
        Binding::List(self.lists.len() - 1)
    }

    fn elements(&mut self, name: Span) -> Option<std::rc::Rc<[ExprId]>> {
        match self.lookup(name)? {
            Binding::List(place) => Some(self.lists[place].clone()),
            _ => self.fail(name, format!("`{}` is not an array or a table", self.name(name))),
        }
    }

    /// `name[index]`.
    pub(super) fn element(&mut self, name: Span, index: ExprRef, span: Span) -> Option<ExprId> {
        let (elements, index) = (self.elements(name), self.integer(index));
        let (elements, index) = (elements?, index?);
        if let Some(place) = self.constant_place(index, elements.len())? {
            let element = &self.program[elements[place]];
            return Some(self.add(element.kind.clone(), element.sort, span));
        }
        let selected = self.select(index, &elements, 0, span)?;
        let is_inside = self.is_inside(index, elements.len(), span)?;
        self.provided(is_inside, selected, elements[0], span)
    }

    /// The place that an index names, if it is a constant.
    fn constant_place(&mut self, index: ExprId, length: usize) -> Option<Option<usize>> {
        let Some(value) = self.number(index) else { return Some(None) };
        match value
            .to_i64()
            .and_then(|place| usize::try_from(place).ok())
            .filter(|&place| place < length)
        {
            None if self.is_reached => {
                let message =
                    format!("the index {} is not between 0 and {}", value.abridged(), length - 1);
                self.fail(self.program[index].span, message)
            }
            place => Some(Some(place.unwrap_or(0))),
        }
    }

    fn is_inside(&mut self, index: ExprId, length: usize, span: Span) -> Option<ExprId> {
        let [first, last] = [0, length as i64 - 1].map(|end| self.whole(end.into(), span));
        self.between(first, index, last, span)
    }

    /// The one of `options` at `index`, where the first of them stands at `offset`.
    pub(super) fn select(
        &mut self,
        index: ExprId,
        options: &[ExprId],
        offset: usize,
        span: Span,
    ) -> Option<ExprId> {
        if let [only] = options {
            return Some(*only);
        }
        let (lower, upper) = options.split_at(options.len() / 2);
        let middle = self.whole(((offset + lower.len()) as i64).into(), span);
        let is_lower = self.compare(Comparison::Less, index, middle, span)?;
        let arms = (
            self.select(index, lower, offset, span)?,
            self.select(index, upper, offset + lower.len(), span)?,
        );
        self.ite(is_lower, arms.0, arms.1, span)
    }

    /// Adds to `updates` that `target`, an element of an array, gets `value`. It wins over earlier ones.
    pub(super) fn write_element(
        &mut self,
        target: Target,
        index: ExprRef,
        value: ExprId,
        updates: &mut Vec<(VariableId, ExprId)>,
    ) -> Option<()> {
        let (elements, index, span) =
            (self.elements(target.name)?, self.integer(index)?, self.program[value].span);
        let first = self.first_element(target.name)?;
        self.require_fit(first, target.name, value)?;
        let constant = self.constant_place(index, elements.len())?;
        for (place, &element) in elements
            .iter()
            .enumerate()
            .filter(|&(place, _)| constant.is_none_or(|only| only == place))
        {
            let variable = self.assignable(element, target.name)?;
            let earlier = updates.iter().position(|&(other, _)| other == variable);
            let old = earlier.map_or(element, |earlier| updates.remove(earlier).1);
            let here = self.whole((place as i64).into(), span);
            let is_here = self.compare(Comparison::Equal, index, here, span)?;
            self.program.statements[self.open_statement?.index()]
                .selections
                .push((variable, is_here));
            let mut new =
                if constant.is_some() { value } else { self.ite(is_here, value, old, span)? };
            if constant.is_none() && place == 0 {
                let is_inside = self.is_inside(index, elements.len(), span)?;
                new = self.provided(is_inside, new, element, span)?;
            }
            // A value that is overwritten is evaluated all the same, and may go wrong.
            if earlier.is_some() {
                let is_evaluated = self.compare(Comparison::Equal, old, old, span)?;
                new = self.ite(is_evaluated, new, element, span)?;
            }
            updates.push((variable, new));
        }
        Some(())
    }

    /// The first variable of an array that may be assigned.
    pub(super) fn first_element(&mut self, name: Span) -> Option<VariableId> {
        let first = self.elements(name)?[0];
        self.assignable(first, name)
    }

    fn assignable(&mut self, element: ExprId, name: Span) -> Option<VariableId> {
        match self.program[element].kind {
            ExprKind::Variable(variable) if !self.program[variable].is_param => Some(variable),
            ExprKind::Variable(_) => self.fail(
                name,
                format!("`{}` is a parameter, so it cannot be assigned", self.name(name)),
            ),
            _ => self
                .fail(name, format!("`{}` is a table, so it cannot be assigned", self.name(name))),
        }
    }

    pub(super) fn integer(&mut self, expr: ExprRef) -> Option<ExprId> {
        let checked = self.expr(expr)?;
        match self.sort(checked) {
            Sort::Int => Some(checked),
            sort => self.fail(
                self.tree.span(expr),
                format!("expected an integer, but this is {}", sort.described()),
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{read, said};

    #[track_caller]
    fn check(rest: &str, expected: &str) {
        let text = format!("const T = (1, 2); var a[3]: nat; var i: int; {rest}");
        assert_eq!(read(&text, |program| said(program.warnings())), expected);
    }

    #[test]
    fn an_array_is_used_by_its_elements() {
        check("a[0], a[i] := T[i], a[a[1]]", "");
        check("i := sum(k in 0..2, k > 0 ? a[k - 1] : 0)", "");
        check("i := a[3]", "<3> the index 3 is not between 0 and 2");
        check("i := a[1/2]", "<1/2> expected an integer, but this is a real number");
        check("i := i[0]", "<i> `i` is not an array or a table");
        check("i := a", "<a> `a` has several values; name one, as in `a[0]`");
        check("T[0] := 1", "<T> `T` is a table, so it cannot be assigned");
        check("a[0] := -1", "<-1> -1 is outside the type of `a[0]`");
        check(
            "var b[10^9]: bool",
            "<10^9> an array's length is a whole number from 1 to the limit of 10000",
        );
    }
}
