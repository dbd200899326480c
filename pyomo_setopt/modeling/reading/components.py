"""What our blocks share: indexing, and arguments given by value, by index or by rule."""

from __future__ import annotations

import inspect
import pickle
import sys
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ClassVar, TypeVar

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData, IndexedBlock
from pyomo.core.base.component import Component
from pyomo.core.base.indexed_component import UnindexedComponent_set
from pyomo.core.expr import NumericValue

from pyomo_setopt.errors import InputError, ModelError
from pyomo_setopt.geometry import Gauge
from pyomo_setopt.modeling.reading.callers import Callers
from pyomo_setopt.modeling.reading.rewriting import Rewritable
from pyomo_setopt.modeling.reading.walking import ancestors

NO_KERNEL = "Models of pyomo.kernel are not supported; use a pyo.ConcreteModel."
_Block = TypeVar("_Block", bound=type)


class Member(Rewritable):
    """One member of a block of ours. It keeps its model alive, to which Pyomo refers weakly."""

    _define: Callable[..., None]
    """Sets the member up from the block's arguments."""

    def _hold_model(self) -> None:
        self._holders = [self.parent_component(), *ancestors(self)]

    def _check_is_in_a_model(self, what: str, example: str) -> None:
        if self.parent_block() is None or not self.parent_component().is_constructed():
            raise InputError(
                f"The {what} is not part of a concrete model. Assign it to one ({example}), or "
                f"call create_instance(). {NO_KERNEL}"
            )
        # A block keeps its weak reference to a parent that is gone, and only that tells of it.
        if getattr(self.model(), "_parent", None) is not None:
            raise ModelError(
                f"The model that held the block {self.model().name} no longer exists. Keep that "
                f"model in a variable while you use the {what}."
            )


class _Rule:
    """A user's rule. It is shared by clones, and left out of a pickle that cannot hold it."""

    def __init__(self, function: Callable[..., Any] | None) -> None:
        self.function = function

    def __deepcopy__(self, memo: dict[int, Any]) -> _Rule:
        return self

    def __reduce__(self) -> tuple[type, tuple[Any]]:
        try:
            pickle.dumps(self.function)
        except (pickle.PicklingError, AttributeError, TypeError):
            return _Rule, (None,)
        return _Rule, (self.function,)


class ArgumentBlock(pyo.Block):
    """A Block whose members are each set up by `_define(**arguments)`.

    A subclass is decorated with `with_members`.
    """

    _variants: ClassVar[tuple[type, type]]
    _named_entries = ""
    """The argument that may be a dictionary of named entries, and so not one by index."""

    def __new__(cls, *indexes: Any, **keywords: Any) -> Any:
        if cls not in cls._variants:
            scalar = not indexes or (len(indexes) == 1 and indexes[0] is UnindexedComponent_set)
            cls = cls._variants[0 if scalar else 1]
        return object.__new__(cls)

    def __init__(self, indexes: tuple[Any, ...], arguments: dict[str, Any], **options: Any) -> None:
        unknown = sorted(set(options) - {"name", "doc"})
        if unknown:
            raise InputError(f"Unknown argument {unknown[0]}; the arguments are {list(arguments)}.")
        missing = [name for name, given in arguments.items() if given is ...]
        if missing:
            raise InputError(
                f"The argument {missing[0]} is missing. Give it by keyword ({missing[0]}=...); "
                "positional arguments are index sets."
            )
        scalar = isinstance(self, BlockData)
        if scalar:
            BlockData.__init__(self, component=self)
        pyo.Block.__init__(self, *indexes, rule=_define_member, **options)
        if scalar:
            self._data[None] = self
            self._index = None
        self._arguments = {
            name: _Rule(given) if _is_rule(given) else given for name, given in arguments.items()
        }

    @property
    def parent(self) -> Any:
        """A block of `pyomo.kernel` asks this of whatever is assigned to it."""
        if Callers.now().include("pyomo.core.kernel"):
            raise InputError(NO_KERNEL)
        raise AttributeError("parent")

    def construct(self, data: Any = None) -> None:
        try:
            with PauseGC():
                super().construct(data)
        except Exception:
            if self.parent_block() is not None:  # Pyomo would keep the half-built block
                self.parent_block().del_component(self)
            raise

    def update_after_discretization(self) -> None:
        """Add the members for new indices; `pyomo.dae` calls this."""
        for index in self.index_set():
            self[index]

    def _argument(self, name: str, index: Any) -> Any:
        given = self._arguments[name]
        if isinstance(given, _Rule):
            if given.function is None:
                raise InputError(f"The rule for {name} was lost in pickling; use a named function.")
            indices = index if isinstance(index, tuple) else (index,) * self.is_indexed()
            return given.function(self.parent_block(), *indices)
        if isinstance(given, Mapping) and self.is_indexed():
            are_names = (isinstance(key, str) and key not in self.index_set() for key in given)
            if name == self._named_entries and all(are_names):
                return given
            if index not in given:
                raise InputError(f"The dictionary for {name} has no entry for the index {index!r}.")
            return given[index]
        return given


def with_members(member: type[Member]) -> Callable[[_Block], _Block]:
    """Give a block its scalar and its indexed class, as each of Pyomo's components has them."""

    def complete(cls: Any) -> Any:
        def variant(prefix: str, bases: tuple[type, ...], **body: Any) -> type:
            made = type(cls)(prefix + cls.__name__, bases, {"__module__": cls.__module__, **body})
            setattr(sys.modules[cls.__module__], made.__name__, made)  # where pickle looks
            return made

        cls._ComponentDataClass = member
        cls._variants = (
            variant("Scalar", (member, cls), __init__=cls.__init__, display=pyo.Block.display),
            variant("Indexed", (cls, IndexedBlock)),
        )
        for name, method in vars(member).items():  # where `help` finds them
            if inspect.isfunction(method) and not name.startswith("_"):
                setattr(cls, name, _of_a_member(method))
        return cls

    return complete


def _of_a_member(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def refuse(self: Any, *_: Any, **__: Any) -> Any:
        raise InputError(
            f"{self.name} is indexed. Call {self.name}[index].{method.__name__}() on one member."
        )

    return refuse


def _is_rule(given: Any) -> bool:
    return callable(given) and not isinstance(given, Gauge | NumericValue | Component)


def _define_member(block: Any, *_: Any) -> None:
    owner = block.parent_component()
    try:
        block._define(**{name: owner._argument(name, block.index()) for name in owner._arguments})
    except InputError as error:
        raise type(error)(f"{block.name}: {error}") from None
    block._hold_model()
    block._offer_expressions()
