"""Python's many forms as a few: comprehensions as loops, displays and f-strings as calls, `match` as `if`."""

from __future__ import annotations

import ast
import itertools
import pickle
from typing import Any

from giraphy.compiler.language.flow import Unbound
from giraphy.compiler.language.source import Define, Source, assigned_in, own_nodes, yields_in

_ADVICE = {
    "With": "`with` does not compile: do without it, or move it to master_compute or a hook",
    "ClassDef": "a class that is defined inside a function does not compile: define it at the top of the module",
    "Yield": "a generator compiles only where `yield` is a statement of its own: pass arguments instead of send()",
    "TryStar": "`except*` does not compile: use `except`",
    "MatchMapping": "a pattern for a dict does not compile: test with `in` instead",
    "MatchStar": "a pattern with a star does not compile: test len() and take a slice instead",
}
_CONVERSIONS = {ord("s"): str, ord("r"): repr, ord("a"): ascii}


class Hook(ast.expr):
    """One of the library's functions, by the name that it is registered under."""

    _fields = ("name",)
    name: str


class Then(ast.expr):
    """Runs statements, and then has a value."""

    _fields = ("body", "value")
    body: list[ast.stmt]
    value: ast.expr


class Refused(ast.expr):
    _fields = ("reason",)
    reason: str


def desugared(node: ast.FunctionDef | ast.Lambda, owner: str) -> Source:
    """`owner` is the class in which names such as `__secret` were written."""
    # The tree is shared, and this copies it several times as fast as deepcopy.
    return _Desugarer(owner).function(pickle.loads(pickle.dumps(node))).source


def _load(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def _assign(name: str, value: Any) -> ast.stmt:
    return ast.Assign([ast.Name(name, ast.Store())], value)


def _call(function: Any, *arguments: Any) -> ast.Call:
    callee = function if isinstance(function, ast.expr) else _hook(function)
    return ast.Call(callee, list(arguments), [])


def _hook(function: Any) -> Any:
    return _node(Hook, name=function) if isinstance(function, str) else ast.Constant(function)


def _method(owner: Any, name: str, *arguments: Any) -> ast.Expr:
    return ast.Expr(_call(ast.Attribute(owner, name, ast.Load()), *arguments))


def _node(cls: type, **fields: Any) -> Any:
    return cls(**fields)


def _all(tests: list[Any]) -> ast.expr:
    return ast.BoolOp(ast.And(), [*tests, ast.Constant(True)])


def _reduces(statement: Any, name: str) -> bool:
    """Whether it takes the variable modulo something, or masks it."""
    for node in ast.walk(statement):
        if isinstance(node, (ast.BinOp, ast.AugAssign)) and isinstance(node.op, (ast.Mod, ast.BitAnd)):
            operand = node.left if isinstance(node, ast.BinOp) else node.target
            if any(isinstance(each, ast.Name) and each.id == name for each in ast.walk(operand)):
                return True
    return False


class _Desugarer(ast.NodeTransformer):
    def __init__(self, owner: str) -> None:
        self._owner, self._numbers, self._receiver = owner.lstrip("_"), itertools.count(), ""

    def _temporary(self) -> str:
        return f".{next(self._numbers)}"

    def visit(self, node: Any) -> Any:
        name = type(node).__name__
        if name in _ADVICE or name.startswith(("Async", "Await")):
            refused = _node(Refused, reason=_ADVICE.get(name, "coroutines do not compile: call plain functions"))
            return ast.copy_location(ast.Expr(refused) if isinstance(node, ast.stmt) else refused, node)
        result = super().visit(node)
        if isinstance(result, ast.AST) and hasattr(node, "lineno"):
            ast.copy_location(result, node)
        for field in ("body", "orelse"):
            if isinstance(statements := getattr(result, field, None), list):
                self._widen(statements)
        if isinstance(result, (ast.For, ast.While)):
            vars(result).update(assigned=assigned_in([result]), yields=yields_in(result.body))
        return result

    def _widen(self, statements: list[Any]) -> None:
        """A product may pass 64 bits where the next statement cuts it down, as in `h *= K` and `h &= MASK`."""
        for statement, following in itertools.pairwise(statements):
            if isinstance(statement, (ast.Assign, ast.AugAssign)):
                target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
                grows = any(isinstance(node, (ast.Mult, ast.LShift, ast.Pow)) for node in ast.walk(statement))
                vars(statement)["wide"] = grows and isinstance(target, ast.Name) and _reduces(following, target.id)

    def _statements(self, statements: list[Any]) -> list[Any]:
        return self.visit(ast.Module(statements, [])).body

    def function(self, node: Any) -> Define:
        arguments = node.args
        positional = [*arguments.posonlyargs, *arguments.args]
        self._receiver = self._receiver or "".join(each.arg for each in positional[:1])
        pairs = [*zip(positional[::-1], arguments.defaults[::-1], strict=False)][::-1]
        pairs += [pair for pair in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True) if pair[1]]
        define = _node(Define, defaults=[self.visit(default) for _, default in pairs])
        body = [ast.copy_location(ast.Return(node.body), node.body)] if isinstance(node, ast.Lambda) else node.body
        define.source = Source(getattr(node, "name", "<lambda>"), arguments, self._statements(body), node.lineno)
        define.defaulted = tuple(argument.arg for argument, _ in pairs)
        return define

    visit_Lambda = function

    def visit_FunctionDef(self, node: ast.FunctionDef) -> Any:
        made: Any = self.function(node)
        for decorator in reversed(node.decorator_list):
            made = _call(self.visit(decorator), made)
        return _assign(node.name, made)

    def visit_Attribute(self, node: ast.Attribute) -> Any:
        if self._owner and node.attr.startswith("__") and not node.attr.endswith("__"):
            node.attr = f"_{self._owner}{node.attr}"
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> Any:
        if isinstance(node.func, ast.Name) and node.func.id == "super" and not node.args:
            node.args = [_load("__class__"), _load(self._receiver)]
        match node:
            case ast.Call(ast.Name("len"), [ast.BinOp(left, ast.BitAnd() | ast.BitOr() as operator, right)], []):
                sign = ast.Constant("&" if isinstance(operator, ast.BitAnd) else "|")
                node = _call("length of a combination", node.func, left, right, sign)
        return self.generic_visit(node)

    def visit_Expr(self, node: ast.Expr) -> Any:
        if isinstance(node.value, ast.YieldFrom):
            name = self._temporary()
            body = ast.Expr(ast.Yield(_load(name)))
            return self.visit(ast.For(ast.Name(name, ast.Store()), node.value.value, [body], []))
        if isinstance(node.value, ast.Yield):
            return ast.Expr(ast.Yield(self.visit(node.value.value or ast.Constant(None))))
        return ast.Pass() if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_YieldFrom(self, node: ast.YieldFrom) -> Any:
        return _node(Refused, reason=_ADVICE["Yield"])

    def visit_AnnAssign(self, node: ast.AnnAssign) -> Any:
        return self.visit(ast.Assign([node.target], node.value)) if node.value else ast.Pass()

    def visit_Assert(self, node: ast.Assert) -> Any:
        failure = ast.Raise(_call(AssertionError, *filter(None, [node.msg])), None)
        return self.visit(ast.If(node.test, [ast.Pass()], [failure])) if __debug__ else ast.Pass()

    def visit_NamedExpr(self, node: ast.NamedExpr) -> Any:
        return _node(Then, body=[_assign(node.target.id, self.visit(node.value))], value=_load(node.target.id))

    def visit_Import(self, node: ast.Import) -> Any:
        steps: list[Any] = []
        for alias in node.names:
            top = alias.name.partition(".")[0]
            steps.append(
                _assign(alias.asname or top, _call("import", ast.Constant(alias.name if alias.asname else top)))
            )
        return ast.If(ast.Constant(True), steps, [])

    def visit_ImportFrom(self, node: ast.ImportFrom) -> Any:
        module = _call("import", ast.Constant("." * node.level + (node.module or "")))
        steps: list[Any] = [_assign(a.asname or a.name, ast.Attribute(module, a.name, ast.Load())) for a in node.names]
        return ast.If(ast.Constant(True), steps, [])

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> Any:
        if node.name:
            node.body = [_assign(node.name, _call("caught")), *node.body, _assign(node.name, _hook(Unbound))]
        return self.generic_visit(node)

    def visit_Compare(self, node: ast.Compare) -> Any:
        if len(node.ops) == 1:
            among = node.comparators[0]
            seeks = isinstance(node.ops[0], (ast.In, ast.NotIn))
            if seeks and isinstance(among, ast.List):
                node.comparators = [ast.Tuple(among.elts, ast.Load())]  # which takes no memory
            elif seeks and isinstance(among, ast.Set) and all(isinstance(item, ast.Constant) for item in among.elts):
                node.comparators = [_call("choices", ast.Tuple(among.elts, ast.Load()))]
            return self.generic_visit(node)
        left, tests = node.left, list[Any]()
        for operator, right in zip(node.ops, node.comparators, strict=True):
            name = self._temporary()
            tests.append(ast.Compare(left, [operator], [ast.NamedExpr(ast.Name(name, ast.Store()), right)]))
            left = _load(name)
        return self.visit(ast.BoolOp(ast.And(), tests))

    def visit_Slice(self, node: ast.Slice) -> Any:
        return self.visit(_call(slice, *(part or ast.Constant(None) for part in (node.lower, node.upper, node.step))))

    def visit_JoinedStr(self, node: ast.JoinedStr) -> Any:
        return _call("concatenation", *map(self.visit, node.values))

    def visit_FormattedValue(self, node: ast.FormattedValue) -> Any:
        value = _call(_CONVERSIONS[node.conversion], node.value) if node.conversion > 0 else node.value
        return self.visit(_call(format, value, *filter(None, [node.format_spec])))

    def visit_List(self, node: ast.List) -> Any:
        items = self.visit(ast.Tuple(node.elts, node.ctx))
        return _call(list, items) if isinstance(node.ctx, ast.Load) else items

    def visit_Set(self, node: ast.Set) -> Any:
        return self.visit(_call(set, ast.Tuple(node.elts, ast.Load())))

    def visit_Dict(self, node: ast.Dict) -> Any:
        items: list[Any] = [
            ast.Tuple([key, value], ast.Load()) if key else ast.Starred(_method(value, "items").value, ast.Load())
            for key, value in zip(node.keys, node.values, strict=True)
        ]
        return self.visit(_call(dict, ast.Tuple(items, ast.Load())))

    def _loops(self, generators: list[ast.comprehension], innermost: Any) -> Any:
        for generator in reversed(generators):
            for test in reversed(generator.ifs):
                innermost = ast.If(test, [innermost], [])
            innermost = ast.For(generator.target, generator.iter, [innermost], [])
        return innermost

    def _comprehension(self, node: Any) -> Any:
        cls = {ast.ListComp: list, ast.SetComp: set, ast.DictComp: dict}[type(node)]
        item = (node.key, node.value) if cls is dict else (node.elt,)
        own = {name: name + self._temporary() for name in assigned_in([each.target for each in node.generators])}
        keys = {id(each.value) for each in ast.walk(node) if isinstance(each, ast.keyword) and each.arg == "key"}
        if any(isinstance(each, ast.Lambda) and id(each) not in keys for part in item for each in ast.walk(part)):
            # The closures may outlive it, and must not see the variables of its next run.
            made = ast.GeneratorExp(ast.Tuple(list(item), ast.Load()) if cls is dict else node.elt, node.generators)
            return self.visit(_call(cls, ast.copy_location(made, node)))
        first, node.generators[0].iter = node.generators[0].iter, ast.Constant(None)
        for each in ast.walk(node):
            for field in ("id", "arg") if isinstance(each, (ast.Name, ast.arg)) else ():
                if getattr(each, field, None) in own:
                    setattr(each, field, own[getattr(each, field)])
        node.generators[0].iter, name = first, self._temporary()
        loops = self._loops(node.generators, ast.Expr(_call("gather", _load(name), *item)))
        return _node(Then, body=self._statements([_assign(name, _call(cls)), loops]), value=_load(name))

    visit_ListComp = visit_SetComp = visit_DictComp = _comprehension

    def visit_GeneratorExp(self, node: ast.GeneratorExp) -> Any:
        first, name = node.generators[0].iter, self._temporary()
        node.generators[0].iter = _load(name)
        bound = [each.target.id for each in own_nodes([node]) if isinstance(each, ast.NamedExpr)]
        body = [ast.Nonlocal(bound), self._loops(node.generators, ast.Expr(ast.Yield(node.elt)))]
        arguments = ast.arguments([], [ast.arg(name)], None, [], [], None, [])
        made = _node(ast.FunctionDef, name="<genexpr>", args=arguments, body=body, lineno=node.lineno)
        call = _call(self.function(made), _call(iter, self.visit(first)))
        # A name that := binds belongs to the function around the generator.
        declared = [ast.If(ast.Constant(False), [_assign(each, ast.Constant(None))], []) for each in bound]
        return _node(Then, body=declared, value=call) if bound else call

    def visit_Match(self, node: ast.Match) -> Any:
        subject, otherwise = self._temporary(), list[Any]()
        for case in reversed(node.cases):
            test = _all([self._matches(case.pattern, _load(subject)), *filter(None, [case.guard])])
            otherwise = [ast.copy_location(ast.If(test, case.body, otherwise), case.pattern)]
        return self.visit(ast.If(ast.Constant(True), [_assign(subject, node.subject), *otherwise], []))

    def _matches(self, pattern: Any, subject: Any) -> Any:
        def part(inner: Any, value: Any) -> Any:
            name = self._temporary()
            return _node(Then, body=[_assign(name, value)], value=self._matches(inner, _load(name)))

        match pattern:
            case ast.MatchValue(value):
                return ast.Compare(subject, [ast.Eq()], [value])
            case ast.MatchSingleton(value):
                return ast.Compare(subject, [ast.Is()], [ast.Constant(value)])
            case ast.MatchOr(patterns):
                return ast.BoolOp(ast.Or(), [self._matches(each, subject) for each in patterns])
            case ast.MatchAs(inner, name):
                tests = [self._matches(inner, subject)] if inner else []
                return _all([*tests, _node(Then, body=[_assign(name or ".", subject)], value=ast.Constant(True))])
            case ast.MatchSequence(patterns):
                items: list[Any] = [ast.Subscript(subject, ast.Constant(at), ast.Load()) for at in range(len(patterns))]
                fits = _call("is_sequence_of", subject, ast.Constant(len(patterns)))
                return _all([fits, *map(part, patterns, items)])
            case ast.MatchClass(cls, patterns, names, named):
                items = [_call("matched", subject, cls, ast.Constant(at)) for at in range(len(patterns))]
                items += [ast.Attribute(subject, name, ast.Load()) for name in names]
                return _all([_call(isinstance, subject, cls), *map(part, [*patterns, *named], items)])
        return _node(Refused, reason=_ADVICE[type(pattern).__name__])
