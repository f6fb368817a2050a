"""BB_FUNCTION: the model's file is read, not run, to find the function and its arguments."""

import ast
import re
import shutil
import sys
import warnings
from dataclasses import replace
from inspect import Parameter
from pathlib import Path

from nomadpy.core.problem import Problem
from nomadpy.core.settings import Command, ModelFunction
from nomadpy.core.signature import SignatureError, Slot, bind
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.commands import one_command
from nomadpy.parameters.syntax.entries import MistakeError, read_bytes
from nomadpy.text.decoding import decode
from nomadpy.text.spelling import suggestion

_FOR_PROGRAMS = (
    "BB_EXE BB_PERSISTENT BB_INPUT_TEMPLATE BB_INPUT_MODE BB_OUTPUT_PATTERN BB_OUTPUT_FILE "
    "BB_REDIRECTION BB_INPUT_INCLUDE_SEED BB_INPUT_INCLUDE_TAG BB_WORKDIR"
).split()
_MATLAB_PROGRAMS = ("matlab", "octave-cli", "octave")
_MATLAB_NAME = re.compile(r"[A-Za-z]\w*", re.ASCII)
_MATLAB_BLOCK_COMMENT = re.compile(r"^[ \t]*[%#]\{\s*$.*?^[ \t]*[%#]\}[ \t\r]*$", re.M | re.S)
_MATLAB_COMMENT = re.compile(r"\.\.\.[^\n]*\n|[%#][^\n]*")
_MATLAB_HEADER = re.compile(
    r"\s*function\b\s*(?:(?P<outputs>\[[^\]]*\]|\w+)\s*=\s*)?\w+[ \t]*(?:\((?P<inputs>[^)]*)\))?"
)


def interpreter(params: KeywordValues, output_count: int) -> tuple[Command, ...]:
    """What runs the function. It stands where the program of BB_EXE would."""
    written = {*params.given(), *params.broken}
    for name in (name for name in _FOR_PROGRAMS if name in written):
        params.refuse(f"{name} does not go with BB_FUNCTION; remove one of the two", name)
    if any(rule.file for rule in params["FAIL_IF"]):
        params.refuse("FAIL_IF watches only what a function prints; remove IN", "FAIL_IF")
    if "SURROGATE_EXE" in params and not output_count:
        message = "SURROGATE_EXE prints plain numbers; name them with OUTPUT_NAMES"
        params.refuse(message, "SURROGATE_EXE")
    if "BB_FUNCTION" not in params:
        return ()
    is_remote = params["CLUSTER"] is not None
    with params.checking("BB_INTERPRETER", "BB_FUNCTION"):
        if words := params["BB_INTERPRETER"]:
            arguments = one_command(words, params.directory, is_remote).arguments
            return (Command(arguments, output_count),)
        if params["BB_FUNCTION"][0].suffix == ".py":
            return (Command((sys.executable,), output_count),)
        found = next(filter(shutil.which, _MATLAB_PROGRAMS), None)
        if found is None and not is_remote:
            raise MistakeError(
                "neither matlab nor octave is on PATH; install one, or name it in BB_INTERPRETER"
            )
        return (Command((found or _MATLAB_PROGRAMS[0],), output_count),)
    return ()


def model_function(params: KeywordValues, problem: Problem) -> ModelFunction | None:
    with params.checking("BB_FUNCTION"):
        path, name = params["BB_FUNCTION"]
        if not path.is_file():
            near = [each.name for each in path.parent.glob(f"*{path.suffix}")]
            remedy = suggestion(path.name, near, f"{path.suffix} files in that folder")
            raise MistakeError(f"BB_FUNCTION: {path} was not found; {remedy}")
        read = _python_function if path.suffix == ".py" else _matlab_function
        function, line = read(path, name, params.place("BB_FUNCTION"))
        try:
            if function.slots is not None and not params.broken:
                bind(function.slots, problem, function.name)
        except SignatureError as error:
            raise MistakeError(f"{path.name}, line {line}: {error}") from None
        return replace(function, is_in_our_python="BB_INTERPRETER" not in params)
    return None


def _python_function(path: Path, name: str, place: str) -> tuple[ModelFunction, int]:
    """What only running the file can tell, such as a decorator's effect, is left for then."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            module = ast.parse(read_bytes(path))
    except (SyntaxError, ValueError, RecursionError) as error:
        if name:  # another Python may run it, and will tell
            return ModelFunction(path, name, place), 0
        raise MistakeError(f"{path.name} is not valid Python ({error}); correct it") from None
    defined = {each.name: each for each in module.body if isinstance(each, ast.FunctionDef)}
    public = [each for each in defined if not each.startswith("_")]
    if not name and len(public) != 1:
        example = f"{path.name}:{public[-1] if public else 'simulate'}"
        raise MistakeError(f"BB_FUNCTION: the function's name is missing; write, say, {example}")
    name = name or public[0]
    bound = [each for node in ast.walk(module) for each in _bound_names(node)]
    if not {name.partition(".")[0], "*", "__getattr__"} & set(bound):
        remedy = suggestion(name, defined, "functions")
        raise MistakeError(f"BB_FUNCTION: {path.name} has no function {name}; {remedy}")
    if name not in defined or defined[name].decorator_list or bound.count(name) > 1:
        return ModelFunction(path, name, place), 0
    return ModelFunction(path, name, place, _slots(defined[name].args)), defined[name].lineno


def _bound_names(node: ast.AST) -> list[str]:
    if isinstance(node, ast.alias):
        return [node.asname or node.name.partition(".")[0]]
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return [node.id]
    is_definition = isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef)
    return [getattr(node, "name", "")] * is_definition


def _slots(header: ast.arguments) -> tuple[Slot, ...]:
    ordered = [(each.arg, int(Parameter.POSITIONAL_ONLY)) for each in header.posonlyargs]
    ordered += [(each.arg, Parameter.POSITIONAL_OR_KEYWORD) for each in header.args]
    required = len(ordered) - len(header.defaults)
    slots = [Slot(name, kind, i >= required) for i, (name, kind) in enumerate(ordered)]
    slots += [Slot(header.vararg.arg, Parameter.VAR_POSITIONAL)] if header.vararg else []
    for each, default in zip(header.kwonlyargs, header.kw_defaults, strict=True):
        slots.append(Slot(each.arg, Parameter.KEYWORD_ONLY, default is not None))
    slots += [Slot(header.kwarg.arg, Parameter.VAR_KEYWORD)] if header.kwarg else []
    return tuple(slots)


def _matlab_function(path: Path, name: str, place: str) -> tuple[ModelFunction, int]:
    if not _MATLAB_NAME.fullmatch(path.stem):
        raise MistakeError(f"Matlab cannot call {path.name}; name it with letters, digits and _")
    if name not in ("", path.stem):
        raise MistakeError(f"Matlab calls a file's first function only; remove :{name}")
    source = decode(read_bytes(path))
    code = _MATLAB_BLOCK_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), source)
    code = _MATLAB_COMMENT.sub(" ", code)
    if not (header := _MATLAB_HEADER.match(code)):
        raise MistakeError(
            f"{path.name} is a script; begin it with a line like function out = {path.stem}(a, b)"
        )
    line = code[: code.index("function")].count("\n") + 1
    outputs = tuple(re.findall(r"\w+", header["outputs"] or ""))
    if not outputs:
        raise MistakeError(f"{path.name}, line {line}: nothing is returned; add an output")
    inputs = [each.strip() for each in (header["inputs"] or "").split(",") if each.strip()]
    slots = tuple(
        Slot(each, Parameter.VAR_POSITIONAL)
        if each == "varargin"
        else Slot(each.partition("=")[0].strip(), has_default="=" in each)
        for each in inputs
    )
    named = tuple(each for each in outputs if each != "varargout") or outputs
    return ModelFunction(path, path.stem, place, slots, named), line
