//! Which module of a crate names an item of which, read from the source.
//!
//! Every `use` and every path counts, in a macro's arguments too. A name is followed through
//! re-exports to the module that defines it. Code under `#[cfg(test)]` is left out, and so are
//! imports within one file. A method call has no path, so it is not seen.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit::{self, Visit};

/// The segments of a path. That of a crate's root module is empty.
pub type Path = Vec<String>;

/// The module `from` names an item of the module `to`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Import {
    pub from: Path,
    pub to: Path,
    /// The file of `from`, and the path as it is written there.
    pub place: String,
}

/// The imports of the crate with this root file. `read` gives the text of a file that exists.
pub fn imports(root_file: &str, read: &dyn Fn(&str) -> Option<String>) -> BTreeSet<Import> {
    let mut reader = Reader { read, modules: BTreeMap::new(), current: Path::new() };
    let folder = root_file.rsplit_once('/').unwrap().0;
    reader.read_file(root_file, folder);
    let modules = Modules(reader.modules);

    let mut imports = BTreeSet::new();
    for (from, module) in &modules.0 {
        for (path, mention) in &module.mentions {
            let Some(Target { module: to, is_item }) = modules.resolve(from, path, 0) else {
                continue;
            };
            let counts = match mention {
                // To pass on an item from inside a folder is not to depend on it.
                Mention::Reexport => !to.starts_with(from),
                // Nor is to name an enclosing module.
                Mention::Use => is_item || !from.starts_with(&to),
                Mention::Word => module.reexported.contains(&path[0]),
            };
            if counts && modules.0[&to].file != module.file {
                let place = format!("{}: {}", module.file, path.join("::"));
                imports.insert(Import { from: from.clone(), to, place });
            }
        }
    }
    imports
}

enum Mention {
    /// In a `use` that is not private.
    Reexport,
    /// In a private `use`, or as a path of several segments.
    Use,
    /// A single name in the code.
    Word,
}

#[derive(Default)]
struct Module {
    file: String,
    /// Where the files of its submodules lie.
    folder: String,
    /// What each name stands for that a `use` brings in.
    aliases: BTreeMap<String, Path>,
    reexported: BTreeSet<String>,
    mentions: Vec<(Path, Mention)>,
}

struct Modules(BTreeMap<Path, Module>);

/// A module, or an item that it defines.
struct Target {
    module: Path,
    is_item: bool,
}

impl Modules {
    /// What `path` means in the module `from`, unless that lies outside the crate.
    fn resolve(&self, from: &Path, path: &[String], aliases_followed: usize) -> Option<Target> {
        // `use name::name` of another crate's item would be followed for ever.
        if aliases_followed > self.0.len() {
            return None;
        }
        let mut module = from.clone();
        for (index, name) in path.iter().enumerate() {
            let child = [&module[..], std::slice::from_ref(name)].concat();
            let alias = self.0[&module].aliases.get(name);
            // A function may share its name with a module, and only a module has more after it.
            let is_child =
                self.0.contains_key(&child) && (alias.is_none() || index + 1 < path.len());
            match (name.as_str(), alias) {
                ("crate", _) => module.clear(),
                ("super", _) => _ = module.pop(),
                ("self", _) => {}
                _ if is_child => module = child,
                (_, Some(alias)) => match self.resolve(&module, alias, aliases_followed + 1)? {
                    Target { module: next, is_item: false } => module = next,
                    item => return Some(item),
                },
                _ => return (index > 0).then_some(Target { module, is_item: true }),
            }
        }
        Some(Target { module, is_item: false })
    }
}

struct Reader<'a> {
    read: &'a dyn Fn(&str) -> Option<String>,
    modules: BTreeMap<Path, Module>,
    current: Path,
}

impl Reader<'_> {
    fn module(&mut self) -> &mut Module {
        self.modules.entry(self.current.clone()).or_default()
    }

    fn read_file(&mut self, file: &str, folder: &str) {
        let text = (self.read)(file).unwrap_or_else(|| panic!("{file} is missing"));
        let syntax = syn::parse_file(&text).unwrap_or_else(|error| panic!("{file}: {error}"));
        (self.module().file, self.module().folder) = (file.to_owned(), folder.to_owned());
        self.visit_file(&syntax);
    }

    fn add_use(&mut self, mut path: Path, tree: &syn::UseTree, is_public: bool) {
        let (last, name) = match tree {
            syn::UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_use(path, &step.tree, is_public);
            }
            syn::UseTree::Group(group) => {
                let add = |tree| self.add_use(path.clone(), tree, is_public);
                return group.items.iter().for_each(add);
            }
            syn::UseTree::Glob(_) => {
                path.push("*".to_owned());
                return self.module().mentions.push((path, Mention::Use));
            }
            syn::UseTree::Name(leaf) => (&leaf.ident, None),
            syn::UseTree::Rename(leaf) => (&leaf.ident, Some(leaf.rename.to_string())),
        };
        path.extend((last != "self").then(|| last.to_string()));
        let (name, module) = (name.unwrap_or_else(|| path[path.len() - 1].clone()), self.module());
        module.reexported.extend(is_public.then(|| name.clone()));
        module.aliases.insert(name, path.clone());
        module.mentions.push((path, if is_public { Mention::Reexport } else { Mention::Use }));
    }

    fn add_path(&mut self, path: Path) {
        match path.len() {
            0 => {}
            1 => self.module().mentions.push((path, Mention::Word)),
            _ => self.module().mentions.push((path, Mention::Use)),
        }
    }

    /// Adds each run of names that are joined by `::`.
    fn add_tokens(&mut self, tokens: TokenStream) {
        let (mut path, mut colons) = (Path::new(), 0);
        for token in tokens {
            if matches!(&token, TokenTree::Punct(mark) if mark.as_char() == ':') {
                colons += 1;
                continue;
            }
            if std::mem::take(&mut colons) != 2 || !matches!(token, TokenTree::Ident(_)) {
                self.add_path(std::mem::take(&mut path));
            }
            match token {
                TokenTree::Ident(name) => path.push(name.to_string()),
                TokenTree::Group(group) => self.add_tokens(group.stream()),
                _ => {}
            }
        }
        self.add_path(path);
    }
}

/// Whether `#[cfg(test)]` is among the attributes with which `code` begins.
fn is_for_tests(code: &impl ToTokens) -> bool {
    let tokens: Vec<TokenTree> = code.to_token_stream().into_iter().collect();
    let mut attributes = tokens.chunks_exact(2).take_while(|pair| pair[0].to_string() == "#");
    attributes.any(|pair| pair[1].to_string().replace(' ', "") == "[cfg(test)]")
}

impl Visit<'_> for Reader<'_> {
    fn visit_item(&mut self, item: &syn::Item) {
        if !is_for_tests(item) {
            visit::visit_item(self, item);
        }
    }

    fn visit_impl_item(&mut self, item: &syn::ImplItem) {
        if !is_for_tests(item) {
            visit::visit_impl_item(self, item);
        }
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        let file = self.module().file.clone();
        let folder = format!("{}/{}", self.module().folder, item.ident);
        self.current.push(item.ident.to_string());
        if item.content.is_some() {
            (self.module().file, self.module().folder) = (file, folder);
            visit::visit_item_mod(self, item);
        } else if (self.read)(&format!("{folder}.rs")).is_some() {
            self.read_file(&format!("{folder}.rs"), &folder);
        } else {
            self.read_file(&format!("{folder}/mod.rs"), &folder);
        }
        self.current.pop();
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_use(Path::new(), &item.tree, !matches!(item.vis, syn::Visibility::Inherited));
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.add_path(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        // The name of a macro such as `format!` is no function's of the same name.
        if call.path.segments.len() > 1 {
            self.visit_path(&call.path);
        }
        self.add_tokens(call.tokens.clone());
    }

    fn visit_attribute(&mut self, _: &syn::Attribute) {}

    fn visit_visibility(&mut self, _: &syn::Visibility) {}
}
