"""Prints a Rust module that uses every public item with its exact type.

The module stops compiling when an item goes or changes, wherever it is defined.
The arguments are rustdoc's JSON files, the harness's first; see `make release-record`.
"""

import json
import sys

UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "UnsafeUnpin"}
public_paths = {}


def kind_of(value):
    return next(iter(value.items()))


class Crate:
    def __init__(self, file):
        with open(file, encoding="utf-8") as text:
            self.json = json.load(text)
        root = self.item(self.json["root"])
        self.items = list(self.walk(root, root["name"]))
        for path, item in self.items:
            public_paths.setdefault(self.definition(item["id"]), path)
        self.self_type = None

    def item(self, id):
        return self.json["index"].get(str(id))

    def definition(self, id):
        return tuple(self.json["paths"][str(id)]["path"])

    def walk(self, module, path):
        for item in map(self.item, module["inner"]["module"]["items"]):
            kind, inner = kind_of(item["inner"])
            name = item["name"]
            if kind == "use":
                name, item = inner["name"], self.item(inner["id"])
            if item is None or kind == "extern_crate":
                continue
            if "module" in item["inner"]:
                yield from self.walk(item, f"{path}::{name}")
            else:
                yield f"{path}::{name}", item

    def path(self, path):
        parts = self.definition(path["id"])
        # The standard library defines most items in a private module below their public one.
        module = "sync::atomic" if parts[1:3] == ("sync", "atomic") else parts[1]
        name = public_paths.get(parts) or f"std::{module}::{parts[-1]}"
        if not path["args"]:
            return name
        kind, inner = kind_of(path["args"])
        if kind == "parenthesized":
            return f"{name}({self.types(inner['inputs'])}){self.result(inner['output'])}"
        args = [arg.get("lifetime") or self.type(arg["type"]) for arg in inner["args"]]
        for each in inner["constraints"]:
            args.append(f"{each['name']} = {self.type(each['binding']['equality']['type'])}")
        return f"{name}<{', '.join(args)}>" if args else name

    def types(self, types):
        return ", ".join(map(self.type, types))

    def result(self, output):
        return f" -> {self.type(output)}" if output else ""

    def type(self, type):
        kind, inner = kind_of(type)
        match kind:
            case "primitive":
                return inner
            case "generic":
                return self.self_type if inner == "Self" else inner
            case "resolved_path":
                return self.path(inner)
            case "tuple":
                return f"({self.types(inner)})"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "borrowed_ref":
                lifetime = f"{inner['lifetime']} " if inner["lifetime"] else ""
                return f"&{lifetime}{'mut ' * inner['is_mutable']}{self.type(inner['type'])}"
            case "impl_trait":
                bounds = [bound["trait_bound"]["trait"] for bound in inner if "trait_bound" in bound]
                return "impl " + " + ".join(map(self.path, bounds))
            case "dyn_trait":
                return "(dyn " + " + ".join(self.path(t["trait"]) for t in inner["traits"]) + ")"
        raise ValueError(f"cannot write a type of kind {kind}")

    def function(self, path, function, lifetimes=()):
        generics, inputs = function["generics"], function["sig"]["inputs"]
        lifetimes = [*lifetimes, *(p["name"] for p in generics["params"] if "lifetime" in p["kind"])]
        rules = [rule["lifetime_predicate"] for rule in generics["where_predicates"]]
        where = ", ".join(f"{rule['lifetime']}: {' + '.join(rule['outlives'])}" for rule in rules)
        parameters = [f"p{index}: {self.type(type)}" for index, (_, type) in enumerate(inputs)]
        result = self.result(function["sig"]["output"])
        # Outside its `impl`, a method must say that the result borrows from `self`.
        if inputs and inputs[0][0] == "self" and "borrowed_ref" in inputs[0][1]:
            lifetimes.append("'s")
            parameters[0] = parameters[0].replace("&", "&'s ", 1)
            result = result.replace("'_", "'s").replace("&", "&'s ").replace("&'s '", "&'")
        call = f"{path}({', '.join(f'p{index}' for index in range(len(inputs)))})"
        const = "const " * function["header"]["is_const"]
        generics = f"<{', '.join(lifetimes)}>" if lifetimes else ""
        where = f" where {where}" if where else ""
        return f"{const}fn f{generics}({', '.join(parameters)}){result}{where} {{ {call} }}"

    def fields(self, path, ids, static):
        for field in filter(None, map(self.item, ids)):
            type = self.type(field["inner"]["struct_field"]).replace("'a", "'static")
            pattern = f"{path} {{ {field['name']}: field, .. }}"
            yield f"fn f(v: &{static}) {{ if let {pattern} = v {{ let _: PhantomData<{type}> = of(field); }} }}"

    def data_type(self, path, item):
        kind, inner = kind_of(item["inner"])
        lifetimes = [p["name"] for p in inner["generics"]["params"]]
        self.self_type = path + (f"<{', '.join(lifetimes)}>" if lifetimes else "")
        static = self.self_type.replace("'a", "'static")
        is_closed = "non_exhaustive" not in item["attrs"]
        if kind == "enum":
            variants = [self.item(id) for id in inner["variants"]]
            patterns = " | ".join(f"{path}::{variant['name']} {{ .. }}" for variant in variants)
            yield f"fn f(v: {static}) {{ match v {{ {patterns} => {{}} {'' if is_closed else '_ => {} '}}} }}"
            for variant in variants:
                shape = variant["inner"]["variant"]["kind"]
                ids = [] if shape == "plain" else shape.get("tuple") or shape["struct"]["fields"]
                yield from self.fields(f"{path}::{variant['name']}", ids, static)
        elif "plain" in inner["kind"]:
            yield from self.fields(path, inner["kind"]["plain"]["fields"], static)
        traits = []
        for impl in (self.item(id)["inner"]["impl"] for id in inner["impls"]):
            if impl["trait"] is None:
                yield from self.members(path, impl, lifetimes)
            elif not (impl["blanket_impl"] or impl["is_negative"]):
                traits.extend(self.bound(impl))
        yield f"fn f() where {static}: {' + '.join(traits)} {{}}"

    def members(self, path, impl, lifetimes):
        for member in map(self.item, impl["items"]):
            kind, inner = kind_of(member["inner"])
            if kind == "function":
                yield self.function(f"{path}::{member['name']}", inner, lifetimes)
            else:
                yield f"const C: {self.type(inner['type']).replace(self.self_type, path)} = {path}::{member['name']};"

    def bound(self, impl):
        crate, *_, name = self.definition(impl["trait"]["id"])
        if crate in ("core", "alloc", "std") and name not in UNSTABLE_TRAITS:
            members = map(self.item, impl["items"])
            types = [(m["name"], m["inner"]["assoc_type"]) for m in members if "assoc_type" in m["inner"]]
            types = ", ".join(f"{name} = {self.type(inner['type'])}" for name, inner in types)
            yield self.path(impl["trait"]) + (f"<{types}>" if types else "")

    def trait(self, path, trait):
        self.self_type = "Self"
        methods = []
        for method in map(self.item, trait["items"]):
            signature = method["inner"]["function"]["sig"]
            parameters = ", ".join(f"{name}: {self.type(type)}" for name, type in signature["inputs"])
            methods.append(f"fn {method['name']}({parameters}){self.result(signature['output'])} {{ loop {{}} }}")
        return f"struct S; impl {path} for S {{ {' '.join(methods)} }}"

    def uses(self):
        for path, item in sorted(self.items, key=lambda each: each[0]):
            kind, inner = kind_of(item["inner"])
            match kind:
                case "function":
                    yield self.function(path, inner)
                case "struct" | "enum":
                    yield from self.data_type(path, item)
                case "trait":
                    yield self.trait(path, inner)
                case _:
                    raise ValueError(f"cannot use {path}, which is a {kind}")


print("//! Written by record_api.py. It only has to compile; never edit it.")
print("#![allow(warnings, clippy::all)]")
print("use std::marker::PhantomData;")
print("use crunchlab::harness as crunchlab_harness;")
print("fn of<T>(_: &T) -> PhantomData<T> { PhantomData }")
for crate in [Crate(file) for file in sys.argv[1:]]:
    for use in crate.uses():
        print(f"const _: () = {{ {use} }};")
