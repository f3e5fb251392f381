"""Rewriting a function's source where ordinary Python is not in a form that Numba takes. Lines keep their numbers."""

from __future__ import annotations
import __future__

import ast
import copy
import dis
import importlib
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType
from typing import Any, cast

from giraphy.api.source_text import free_variables, is_library

# A generator inside one of these becomes a loop, which needs no list and stops as early as Python would.
_LOOPS = {
    "sum": ("giraphy_total = START", "giraphy_total = giraphy_total + ITEM", "return giraphy_total"),
    "any": ("pass", "if ITEM: return True", "return False"),
    "all": ("pass", "if not ITEM: return False", "return True"),
    "next": ("pass", "return ITEM", "return START"),
}


def rewritten(
    function: FunctionType, text: str, site: Callable[[str], int], as_global: Callable[[Any], str]
) -> CodeType | None:
    """The new code, with closure variables as globals; or None where `text` is not the function's source.

    `site` registers an expression that is left to Python, and `as_global` gives a global name to a value.
    """
    code = function.__code__
    definition = _definition(code, text)
    if definition is None:
        return None
    definition.decorator_list, definition.returns = [], None
    module = ast.Module(_Rewriter(function, site, as_global).visit(definition), [])
    made = compile(ast.fix_missing_locations(module), code.co_filename, "exec", dont_inherit=True)
    return next(inner for inner in made.co_consts if isinstance(inner, CodeType) and inner.co_name == code.co_name)


def _definition(code: CodeType, text: str) -> ast.FunctionDef | None:
    try:
        flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT | code.co_flags & __future__.annotations.compiler_flag
        whole = compile(text, code.co_filename, "exec", flags, dont_inherit=True)
    except (SyntaxError, ValueError):
        return None
    # The file may have been edited since it was imported. Under pytest the code differs anyway, in its asserts.
    by_pytest = any(name.startswith("@py") for inner in _codes(code) for name in (*inner.co_names, *inner.co_varnames))
    twins = (
        other for other in _codes(whole) if (other.co_name, other.co_firstlineno) == (code.co_name, code.co_firstlineno)
    )
    if not any(by_pytest or _steps(other) == _steps(code) for other in twins):
        return None
    node: Any
    for node in ast.walk(ast.parse(text)):
        named = isinstance(node, ast.FunctionDef) and node.name == code.co_name
        if named and min(part.lineno for part in (node, *node.decorator_list)) == code.co_firstlineno:
            return node
    return None


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        yield from _codes(inner) if isinstance(inner, CodeType) else ()


def _steps(code: CodeType) -> list[Any]:
    """What the code does, but for what differs when it is compiled without its module's imports, as a cell is."""
    return [
        (step.opname.replace("METHOD", "ATTR"), None if step.opcode in dis.hasjrel else _shown(step.argval))
        for inner in _codes(code)
        for step in dis.get_instructions(inner)
        if step.opname not in ("PUSH_NULL", "NOP", "EXTENDED_ARG")
    ]


def _shown(argument: Any) -> Any:
    return None if isinstance(argument, CodeType) else argument if isinstance(argument, frozenset) else repr(argument)


def _fill(template: str, at: ast.AST, **parts: Any) -> Any:
    """The statements of the template, on the line of `at`, with its capitalised names replaced by the parts."""

    class Filler(ast.NodeTransformer):
        def visit(self, node: Any) -> Any:
            if isinstance(node, ast.Name) and node.id in parts:
                return parts[node.id]
            return ast.copy_location(self.generic_visit(node), at)

    return Filler().visit(ast.parse(template)).body


class _Rewriter(ast.NodeTransformer):
    def __init__(self, function: FunctionType, site: Callable[[str], int], as_global: Callable[[Any], str]) -> None:
        self._site, self._as_global = site, as_global
        self._function, code = function, function.__code__
        self._locals = {name for inner in _codes(code) for name in (*inner.co_varnames, *inner.co_cellvars)}
        self._shadowed = self._locals | free_variables(function).keys()
        self._self = code.co_varnames[0] if code.co_argcount else ""
        self._before: list[ast.stmt] = []  # what must go before the statement that is being visited
        self._nesting = 0  # of comprehensions and lambdas, out of which nothing can be moved
        self._loops = 0

    def visit(self, node: Any) -> Any:
        if isinstance(node, ast.stmt):
            outer, self._before = self._before, []
            result = super().visit(node)
            before, self._before = self._before, outer
            return [*before, *(result if isinstance(result, list) else [result])]
        nested = isinstance(node, (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp))
        self._nesting += nested
        result = super().visit(node)
        self._nesting -= nested
        return result

    def _built_in(self, node: Any) -> str | None:
        return node.id if isinstance(node, ast.Name) and node.id not in self._shadowed else None

    def visit_arg(self, node: ast.arg) -> ast.arg:
        node.annotation = None
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> Any:
        node.returns = None
        return self.generic_visit(node)

    def visit_GeneratorExp(self, node: ast.GeneratorExp) -> ast.expr:
        self.generic_visit(node)
        return ast.copy_location(ast.ListComp(node.elt, node.generators), node)

    def visit_SetComp(self, node: ast.SetComp) -> ast.expr:
        self.generic_visit(node)
        return _fill("set(ITEMS)", node, ITEMS=ast.copy_location(ast.ListComp(node.elt, node.generators), node))[
            0
        ].value

    def visit_Import(self, node: ast.Import) -> Any:
        """Only libraries: the text of the user's own module would be missing from the cache's key."""
        if not all(is_library(alias.name) and "." not in alias.name for alias in node.names):
            return node
        modules = {alias.asname or alias.name: importlib.import_module(alias.name) for alias in node.names}
        return _fill("; ".join(f"{name} = {self._as_global(module)}" for name, module in modules.items()), node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        if isinstance(node.op, ast.Pow) and isinstance(getattr(node.right, "op", None), ast.USub):
            node.left = _fill("BASE * 1.0", node, BASE=node.left)[0].value  # a negative power of an int is a float
        return cast(ast.expr, self.generic_visit(node))

    def visit_NamedExpr(self, node: ast.NamedExpr) -> ast.expr:
        """Numba loses the value of `:=` unless it comes from the joining of two branches."""
        value = self.visit(node.value)
        node.value = _fill("SAME if giraphy_never() else VALUE", node, SAME=copy.deepcopy(value), VALUE=value)[0].value
        return node

    def visit_Call(self, node: ast.Call) -> Any:
        name, keywords = self._built_in(node.func), {keyword.arg: keyword for keyword in node.keywords}
        generator = node.args[0] if node.args and isinstance(node.args[0], ast.GeneratorExp) else None
        if name in _LOOPS and generator and not keywords and not self._nesting and (name != "next" or node.args[1:]):
            return self._as_loop(node, generator, *_LOOPS[name])
        if name == "enumerate" and "start" in keywords:
            node.args, node.keywords = [*node.args, keywords["start"].value], []
        if name == "zip" and "strict" in keywords and isinstance(strict := keywords["strict"].value, ast.Constant):
            node.func, node.keywords = ast.Name("giraphy_zip", ast.Load()) if strict.value else node.func, []
        if name in ("map", "filter") and len(node.args) == 2:
            return self.visit(self._as_comprehension(node, name, *node.args))
        if name in ("min", "max") and len(node.args) > 4 and not keywords:
            node.args[:4] = [ast.copy_location(ast.Call(node.func, node.args[:4], []), node)]
            return self.visit(node)
        method = node.func if isinstance(node.func, ast.Attribute) else None
        if "key" in keywords and name in ("min", "max", "sorted") and len(node.args) == 1:
            node.func = ast.Name(f"giraphy_{name}", ast.Load())
            node.args = [self._pairs(node, node.args[0], keywords["key"])]
        elif "key" in keywords and method and method.attr == "sort" and isinstance(method.value, ast.Name):
            node.func = ast.Name("giraphy_sort", ast.Load())
            node.args = [method.value, self._pairs(node, method.value, keywords["key"])]
        elif method and isinstance(method.value, ast.Call) and self._built_in(method.value.func) == "super":
            bases = free_variables(self._function)["__class__"].__mro__[1:]
            inherited = next(vars(base)[method.attr] for base in bases if method.attr in vars(base))
            node.func = ast.Name(self._as_global(inherited), ast.Load())
            node.args.insert(0, ast.Name(self._self, ast.Load()))
        return self.generic_visit(node)

    def _as_comprehension(self, call: ast.Call, name: str, function: ast.expr, items: ast.expr) -> ast.expr:
        item, result = _applied(function, call)
        template = f"[RESULT for {item} in ITEMS]" if name == "map" else f"[{item} for {item} in ITEMS if RESULT]"
        return _fill(template, call, RESULT=result, ITEMS=items)[0].value

    def _pairs(self, call: ast.Call, items: ast.expr, key: ast.keyword) -> ast.expr:
        """Numba cannot pass a lambda that uses local variables, so the keys are worked out beforehand."""
        call.keywords.remove(key)
        function = key.value
        if ast.unparse(function) == f"{ast.unparse(items)}.get":  # a key of the dict itself is never None
            return _fill("[(v_, k_) for k_, v_ in ITEMS.items()]", call, ITEMS=items)[0].value
        item, result = _applied(function, call)
        return _fill(f"[(KEY, {item}) for {item} in ITEMS]", call, KEY=result, ITEMS=items)[0].value

    def _as_loop(self, call: ast.Call, generator: ast.GeneratorExp, first: str, each: str, last: str) -> ast.expr:
        self._nesting += 1
        self.generic_visit(generator)
        start = self.visit(call.args[1]) if call.args[1:] else ast.Constant(0)
        self._nesting -= 1
        body = _fill(each, generator.elt, ITEM=generator.elt)
        for clause in reversed(generator.generators):
            for condition in reversed(clause.ifs):
                body = [ast.copy_location(ast.If(condition, body, []), condition)]
            body = [ast.copy_location(ast.For(clause.target, clause.iter, body, [], None), clause.iter)]
        self._loops += 1
        # The first iterable is worked out outside, as in Python, where it may use a name that the loop assigns.
        loop = _fill(f"def giraphy_loop{self._loops}(giraphy_items): pass", call)[0]
        items, body[0].iter = body[0].iter, ast.Name("giraphy_items", ast.Load())
        loop.body = [*_fill(first, call, START=start), *body, *_fill(last, call, START=start)]
        self._before.append(loop)
        return _fill(f"{loop.name}(ITEMS)", call, ITEMS=items)[0].value

    def visit_Assign(self, node: ast.Assign) -> Any:
        """In `d[k] = d.get(k, 0) + x`, Numba needs the type of `d` before it has seen what goes into it."""
        target = node.targets[0]
        if isinstance(target, ast.Subscript) and isinstance(target.value, ast.Name):
            hint = _WithDefaults(target.value.id)
            value = hint.visit(copy.deepcopy(node.value))
            if hint.found:
                never = _fill("if giraphy_never(): pass", node)[0]
                never.body = [ast.copy_location(ast.Assign([copy.deepcopy(target)], value, None), node)]
                self.generic_visit(never)
                self._before.append(never)
        return self.generic_visit(node)

    def visit_Assert(self, node: ast.Assert) -> Any:
        check = _fill("if not TEST: raise AssertionError()", node, TEST=node.test)[0]
        check.body[0].exc.args = [node.msg] if node.msg else []
        return self.generic_visit(check)

    def visit_Raise(self, node: ast.Raise) -> Any:
        return [*self._escape(node, node.exc), *_fill("raise giraphy_Escaped", node)] if node.exc else node

    def visit_Expr(self, node: ast.Expr) -> Any:
        prints = isinstance(node.value, ast.Call) and self._built_in(node.value.func) == "print"
        return self._escape(node, node.value) if prints else self.generic_visit(node)

    def _escape(self, statement: ast.stmt, expression: ast.expr) -> list[ast.stmt]:
        """Compute the parts of the expression that need local variables, and leave the rest of it to Python."""
        holes: list[ast.expr] = []

        def hollow(node: Any) -> Any:
            if not any(isinstance(part, ast.Name) and part.id in self._locals for part in ast.walk(node)):
                return node
            if node is expression or self._formats(node):
                for field, value in ast.iter_fields(node):
                    if isinstance(value, (list, ast.expr)):
                        setattr(node, field, list(map(hollow, value)) if isinstance(value, list) else hollow(value))
                return node
            holes.append(node)
            return ast.Name(f"_{len(holes) - 1}", ast.Load())

        site = self._site(ast.unparse(hollow(expression)))
        shows = [_fill("giraphy_show(VALUE)", statement, VALUE=self.visit(hole))[0] for hole in holes]
        return [*shows, *_fill(f"giraphy_escape({site})", statement)]

    def _formats(self, node: Any) -> bool:
        if isinstance(node, ast.BinOp):
            return any(
                _is_text(side) or (self._formats(side) and not isinstance(side, ast.Tuple))
                for side in (node.left, node.right)
            )
        if isinstance(node, ast.Call):
            return self._built_in(node.func) in ("str", "repr") or _is_text(getattr(node.func, "value", None))
        return isinstance(node, (ast.JoinedStr, ast.FormattedValue, ast.Tuple, ast.keyword, ast.Starred))


def _applied(function: ast.expr, at: ast.AST) -> tuple[str, ast.expr]:
    """A name for the function's one argument, and its result in terms of that name."""
    if isinstance(function, ast.Lambda) and len(function.args.args) == 1:
        return function.args.args[0].arg, function.body
    return "item_", _fill("FUNCTION(item_)", at, FUNCTION=function)[0].value


def _is_text(node: Any) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


class _WithDefaults(ast.NodeTransformer):
    """Replaces each `name.get(key, default)` by its default."""

    def __init__(self, name: str) -> None:
        self._getter, self.found = f"{name}.get", False

    def visit_Call(self, node: ast.Call) -> Any:
        if len(node.args) == 2 and ast.unparse(node.func) == self._getter:
            self.found = True
            return node.args[1]
        return self.generic_visit(node)
