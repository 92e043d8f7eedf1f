/* From levels to the bytes on a wire. */
#include "native.h"

#include <string.h>

enum { LEVELS = 256, SYMBOL_BYTES = 4, MOST_QUIET = 1 << 16 };

/* Each level becomes its symbol from the table, and zeros lie before and behind them all. */
static PyObject *symbols(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                         Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array levels = take_array(&call, 1, READ);
    const Array table = take_array(&call, 1, READ);
    const Py_ssize_t quiet = take_integer(&call, 0, MOST_QUIET);
    require(&call, table.count == (Py_ssize_t)LEVELS * SYMBOL_BYTES, "the table has a wrong size");
    require(&call, levels.count < PY_SSIZE_T_MAX / SYMBOL_BYTES - MOST_QUIET, "too many levels");
    uint8_t *out = NULL;
    const Py_ssize_t length = accepted(&call) ? levels.count * SYMBOL_BYTES + 2 * quiet : 0;
    PyObject *frame = call.failed ? NULL : new_bytes(length, 1, &out);
    if (frame) {
        const uint8_t *level = levels.items, *symbol = table.items;
        memset(out, 0, (size_t)quiet);
        out += quiet;
        for (Py_ssize_t i = 0; i < levels.count; i++, out += SYMBOL_BYTES) {
            memcpy(out, symbol + (size_t)level[i] * SYMBOL_BYTES, SYMBOL_BYTES);
        }
        memset(out, 0, (size_t)quiet);
    }
    return finish(&call, frame);
}

/* Each byte of the result is the level at the next of these places. */
static PyObject *reorder(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                         Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array levels = take_array(&call, 1, READ);
    const Array places = take_array(&call, sizeof(uint32_t), READ);
    uint8_t *out = NULL;
    PyObject *ordered = accepted(&call) ? new_bytes(places.count, 1, &out) : NULL;
    const uint8_t *level = levels.items;
    const uint32_t *place = places.items;
    for (Py_ssize_t i = 0; ordered && i < places.count; i++) {
        if (place[i] < (size_t)levels.count) {
            out[i] = level[place[i]];
        } else {
            require(&call, false, "a place lies beyond the levels");
            Py_CLEAR(ordered);
        }
    }
    return finish(&call, ordered);
}

int add_symbols(PyObject *module) {
    static PyMethodDef functions[] = {FAST("symbols", symbols), FAST("reorder", reorder), {0}};
    return PyModule_AddFunctions(module, functions);
}
