"""Indexing, slicing and iterating over spans and matrices in compiled code.

Unlike numba's arrays they have no negative indices and no reference counts. NUMBA_BOUNDSCHECK=1 checks each index.
"""

import operator
from typing import Any

from numba import config, types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, type_callable

from mbsim.compiled.layout import INDEX, CursorType, MatrixType, SpanType, load, store, words

_ROW = SpanType(types.float64)


def _indexed_type(container: Any, index: Any) -> Any:
    if isinstance(container, SpanType):
        return container if isinstance(index, types.SliceType) else container.item
    if isinstance(container, MatrixType):
        return types.float64 if isinstance(index, types.BaseTuple) else _ROW
    return None


@type_callable(operator.getitem)
def _type_getitem(context: Any) -> Any:
    return lambda container, index: _indexed_type(container, index)


@type_callable(operator.setitem)
def _type_setitem(context: Any) -> Any:
    def typer(container: Any, index: Any, value: Any) -> Any:
        item = _indexed_type(container, index)
        return None if item is None else types.none(container, index, item)

    return typer


@type_callable(len)
def _type_len(context: Any) -> Any:
    return lambda container: types.int64 if isinstance(container, SpanType | MatrixType) else None


def _offset(context: Any, builder: Any, data: Any, index: Any, length: Any, stride: Any) -> Any:
    if config.BOUNDSCHECK:
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, length)):
            context.call_conv.return_user_exc(builder, IndexError)
    return builder.gep(data, [builder.mul(index, stride)], inbounds=True)


def _address(context: Any, builder: Any, kind: Any, container: Any, index: Any) -> Any:
    if isinstance(kind, SpanType):
        data, length = cgutils.unpack_tuple(builder, container, 2)
        return _offset(context, builder, data, index, length, INDEX(words(kind.item)))
    data, rows, columns, stride = cgutils.unpack_tuple(builder, container, 4)
    row, column = cgutils.unpack_tuple(builder, index, 2)
    return _offset(context, builder, _offset(context, builder, data, row, rows, stride), column, columns, INDEX(1))


def _read(context: Any, builder: Any, item: Any, address: Any) -> Any:
    if item == types.int64:
        return builder.load(builder.bitcast(address, INDEX.as_pointer()))
    return load(context, builder, item, address)


@lower_builtin(len, SpanType)
@lower_builtin(len, MatrixType)
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


@lower_builtin(operator.getitem, SpanType, types.Integer)
@lower_builtin(operator.getitem, MatrixType, types.BaseTuple)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _read(context, builder, signature.return_type, _address(context, builder, signature.args[0], *args))


@lower_builtin(operator.setitem, SpanType, types.Integer, types.Any)
@lower_builtin(operator.setitem, MatrixType, types.BaseTuple, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address = _address(context, builder, signature.args[0], args[0], args[1])
    if signature.args[2] == types.int64:
        builder.store(args[2], builder.bitcast(address, INDEX.as_pointer()))
    else:
        store(context, builder, signature.args[2], args[2], address)
    return context.get_dummy_value()


@lower_builtin(operator.getitem, MatrixType, types.Integer)
def _get_row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data, rows, columns, stride = cgutils.unpack_tuple(builder, args[0], 4)
    return cgutils.make_anonymous_struct(builder, [_offset(context, builder, data, args[1], rows, stride), columns])


@lower_builtin(operator.getitem, SpanType, types.SliceType)
def _get_slice(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data, length = cgutils.unpack_tuple(builder, args[0], 2)
    start, stop = cgutils.unpack_tuple(builder, args[1], 2)
    stop = builder.select(builder.icmp_signed("<", stop, length), stop, length)
    first = builder.gep(data, [builder.mul(start, INDEX(words(signature.return_type.item)))])
    return cgutils.make_anonymous_struct(builder, [first, builder.sub(stop, start)])


@lower_builtin("getiter", SpanType)
def _start_cursor(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    position = cgutils.alloca_once_value(builder, INDEX(0))
    return cgutils.make_anonymous_struct(builder, [*cgutils.unpack_tuple(builder, args[0], 2), position])


@lower_builtin("iternext", CursorType)
@iternext_impl(RefType.UNTRACKED)
def _advance_cursor(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    item = signature.args[0].span.item
    data, length, position = cgutils.unpack_tuple(builder, args[0], 3)
    index = builder.load(position)
    remains = builder.icmp_signed("<", index, length)
    result.set_valid(remains)
    with builder.if_then(remains):
        result.yield_(_read(context, builder, item, _offset(context, builder, data, index, length, INDEX(words(item)))))
        builder.store(builder.add(index, INDEX(1)), position)
