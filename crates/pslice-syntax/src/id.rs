//! The names by which the parts of a program refer to each other.

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub(crate) u32);

        impl $name {
            /// The position in the program's list, from 0.
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

id!(
    /// Names a [`Variable`](crate::Variable). Variables are numbered as declared.
    VariableId
);
id!(
    /// Names an [`Expr`](crate::Expr).
    ExprId
);
id!(
    /// Names a [`Statement`](crate::Statement). Statements are numbered as written, so those inside one
    /// follow it.
    StatementId
);
id!(
    /// Names a value of an enumeration. Equal strings have one symbol, whatever their type.
    Symbol
);
