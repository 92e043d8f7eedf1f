/* What the files of the extension share: its checks on arguments, and each file's part. */
#ifndef LEDBRIDGE_NATIVE_H
#define LEDBRIDGE_NATIVE_H

#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MOST_BUFFERS = 8 };

/* The arguments of one call, which are taken in their order. After a wrong one, an exception is
 * set, `failed` is true, and every later one reads as zero. So a function takes all of its
 * arguments, asks `accepted`, and returns through `finish`. */
typedef struct {
    PyObject *const *arguments;
    Py_ssize_t given, taken;
    bool failed;
    int held;
    Py_buffer buffers[MOST_BUFFERS];
} Call;

/* The items of a buffer. For an argument that was None, `items` is NULL. */
typedef struct {
    void *items;
    Py_ssize_t count;
} Array;

/* Levels from 0 to 255, which are either whole, as bytes, or fine, as doubles. */
typedef struct {
    const uint8_t *whole;
    const double *fine;
} Levels;

static inline double level_of(Levels levels, Py_ssize_t place) {
    return levels.fine ? levels.fine[place] : levels.whole[place];
}

typedef enum { READ, READ_OR_NONE, WRITE } Access;

void begin(Call *call, PyObject *const *arguments, Py_ssize_t given);

/* Takes a contiguous buffer that holds whole, aligned items of this size. */
Array take_array(Call *call, size_t item_size, Access access);
/* Takes so many levels. The length of the buffer says which kind they are. */
Levels take_levels(Call *call, Py_ssize_t count);
/* Takes an integer from `least` to `most`. */
Py_ssize_t take_integer(Call *call, Py_ssize_t least, Py_ssize_t most);
/* Takes a finite number. */
double take_number(Call *call);

/* Fails the call with a ValueError unless the condition holds. Returns whether all is well. */
bool require(Call *call, bool condition, const char *message);
/* Whether every argument has been taken, and all were right. */
bool accepted(Call *call);
/* Lets go of the call's buffers, and returns the result. */
PyObject *finish(Call *call, PyObject *result);

/* Makes a bytes object for the caller to fill through `room`. Returns NULL with an exception. */
PyObject *new_bytes(Py_ssize_t count, size_t item_size, uint8_t **room);

/* Whether a constructor was given no keywords. If it was, an exception is set. */
bool has_no_keywords(PyObject *keywords);

/* Adds a type to the module. Its name and methods must outlive it. Returns -1 if it cannot. */
int add_type(PyObject *module, const char *name, size_t size, newfunc make, destructor destroy,
             PyMethodDef *methods);

/* An entry of a method table, for a function that takes its arguments as a `Call`. */
// clang-format off
#define FAST(name, function) {name, (PyCFunction)(void (*)(void))(function), METH_FASTCALL, NULL}
// clang-format on

/* Each of these adds one file's functions or types to the module, and returns -1 if it cannot. */
int add_paint(PyObject *module);
int add_blend(PyObject *module);
int add_smoothing(PyObject *module);
int add_light(PyObject *module);
int add_steps(PyObject *module);
int add_symbols(PyObject *module);
int add_writer(PyObject *module);
int add_send(PyObject *module);
int add_receive(PyObject *module);
int add_zones(PyObject *module);

#endif
