/* The checks on what Python passes in. No loop runs on a buffer whose size is not known. */
#include "native.h"

#include <math.h>

void begin(Call *call, PyObject *const *arguments, Py_ssize_t given) {
    call->arguments = arguments;
    call->given = given;
    call->taken = 0;
    call->failed = false;
    call->held = 0;
}

static bool refuse(Call *call, PyObject *kind, const char *message) {
    if (!call->failed) {
        PyErr_SetString(kind, message);
        call->failed = true;
    }
    return false;
}

bool require(Call *call, bool condition, const char *message) {
    return condition ? !call->failed : refuse(call, PyExc_ValueError, message);
}

static PyObject *next_argument(Call *call) {
    if (call->taken == call->given) {
        refuse(call, PyExc_TypeError, "too few arguments");
    }
    return call->failed ? NULL : call->arguments[call->taken++];
}

Array take_array(Call *call, size_t item_size, Access access) {
    const Array none = {NULL, 0};
    PyObject *argument = next_argument(call);
    if (!argument || (access == READ_OR_NONE && argument == Py_None) ||
        !require(call, call->held < MOST_BUFFERS, "too many buffers")) {
        return none;
    }
    Py_buffer *buffer = &call->buffers[call->held];
    if (PyObject_GetBuffer(argument, buffer, access == WRITE ? PyBUF_WRITABLE : PyBUF_SIMPLE) < 0) {
        call->failed = true;
        return none;
    }
    call->held++;
    const size_t length = (size_t)buffer->len;
    const bool aligned = !length || (uintptr_t)buffer->buf % item_size == 0;
    if (!require(call, aligned && length % item_size == 0, "a buffer does not hold whole items")) {
        return none;
    }
    return (Array){buffer->buf, (Py_ssize_t)(length / item_size)};
}

Levels take_levels(Call *call, Py_ssize_t count) {
    const Array bytes = take_array(call, 1, READ);
    const Py_ssize_t size = sizeof(double);
    const bool fine = bytes.count != count;
    const bool fits = bytes.count % size == 0 && bytes.count / size == count;
    const bool aligned = (uintptr_t)bytes.items % sizeof(double) == 0;
    require(call, !fine || (fits && aligned), "not a byte or a double for each level");
    return (Levels){bytes.items, fine ? bytes.items : NULL};
}

Py_ssize_t take_integer(Call *call, Py_ssize_t least, Py_ssize_t most) {
    PyObject *argument = next_argument(call);
    if (!argument) {
        return 0;
    }
    const Py_ssize_t value = PyLong_AsSsize_t(argument);
    call->failed = value == -1 && PyErr_Occurred();
    return require(call, least <= value && value <= most, "an integer is out of range") ? value : 0;
}

double take_number(Call *call) {
    PyObject *argument = next_argument(call);
    if (!argument) {
        return 0;
    }
    const double value = PyFloat_AsDouble(argument);
    call->failed = value == -1 && PyErr_Occurred();
    return require(call, isfinite(value), "a number is not finite") ? value : 0;
}

bool accepted(Call *call) {
    if (call->taken < call->given) {
        refuse(call, PyExc_TypeError, "too many arguments");
    }
    return !call->failed;
}

PyObject *finish(Call *call, PyObject *result) {
    while (call->held) {
        PyBuffer_Release(&call->buffers[--call->held]);
    }
    return result;
}

PyObject *new_bytes(Py_ssize_t count, size_t item_size, uint8_t **room) {
    if (count > PY_SSIZE_T_MAX / (Py_ssize_t)item_size) {
        return PyErr_NoMemory();
    }
    PyObject *made = PyBytes_FromStringAndSize(NULL, count * (Py_ssize_t)item_size);
    if (made) {
        *room = (uint8_t *)PyBytes_AsString(made);
    }
    return made;
}

bool has_no_keywords(PyObject *keywords) {
    if (keywords && PyDict_Size(keywords) > 0) {
        PyErr_SetString(PyExc_TypeError, "arguments go by their order");
        return false;
    }
    return true;
}
