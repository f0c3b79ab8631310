"""One of several words, which is also its position among them, in Python and in numba."""

import operator
from typing import Any, Self

from numba import types
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, models, overload, register_model

from pastune.errors import InputError, unknown


class Choice(int):
    words: tuple[str, ...]

    def __new__(cls, word: str, words: tuple[str, ...]) -> Self:
        choice = super().__new__(cls, words.index(word))
        choice.words = words
        return choice

    def __eq__(self, other: object) -> bool:
        if isinstance(other, str) and other not in self.words:
            raise InputError(unknown("choice", other, self.words))
        return (self.words[self] if isinstance(other, str) else int(self)) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return int(self)

    def __getnewargs__(self) -> tuple[str, tuple[str, ...]]:  # type: ignore[override]
        return self.words[self], self.words

    @property
    def _numba_type_(self) -> "ChoiceType":
        return ChoiceType(self.words)


class ChoiceType(types.Integer):
    def __init__(self, words: tuple[str, ...]) -> None:
        self.words = words
        super().__init__("int64")  # numba finds the numpy type by this name

    @property
    def key(self) -> tuple[str, ...]:
        return self.words

    @property
    def mangling_args(self) -> tuple[str, tuple[str, ...]]:
        return "choice", self.words

    def can_convert_to(self, context: Any, other: Any) -> Any:
        conversion = context.can_convert(types.int64, other)
        return conversion and max(conversion, Conversion.promote)

    def unify(self, context: Any, other: Any) -> Any:
        plain = types.int64 if isinstance(other, ChoiceType) else other
        return context.unify_pairs(types.int64, plain)


def as_choice(words: tuple[str, ...]) -> Any:
    """What turns a position into the choice of that word, in a kernel."""

    @intrinsic
    def convert(_: Any, position: Any) -> Any:
        return ChoiceType(words)(types.int64), lambda context, builder, signature, values: values[0]

    return convert


register_model(ChoiceType)(models.IntegerModel)


def _equals(choice: Any, word: Any) -> Any:
    if isinstance(word, ChoiceType) and not isinstance(choice, ChoiceType):
        is_word = isinstance(choice, types.StringLiteral | types.UnicodeType)
        return (lambda choice, word: word == choice) if is_word else None
    if not isinstance(choice, ChoiceType):
        return None
    words = choice.words
    if isinstance(word, types.StringLiteral):
        position = words.index(word.literal_value) if word.literal_value in words else -1
        return lambda choice, word: choice == position
    if isinstance(word, types.UnicodeType):

        def compare(choice: Any, word: str) -> bool:
            if word not in words:
                raise ValueError("the operator compared a parameter with a word that is no choice")
            return words[choice] == word

        return compare
    return None


def _differs(choice: Any, word: Any) -> Any:
    return _equals(choice, word) and (lambda choice, word: not choice == word)  # noqa: SIM201


# Unless it is told to be lax, numba wants the implementations annotated as these functions are.
_OPTIONS = {"prefer_literal": True, "strict": False, "jit_options": {"forceinline": True}}
overload(operator.eq, **_OPTIONS)(_equals)  # type: ignore[arg-type]
overload(operator.ne, **_OPTIONS)(_differs)  # type: ignore[arg-type]
