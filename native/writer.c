/* Writes frames to one descriptor, with no need of the GIL.
 *
 * One thread posts frames, one at a time. Another lends itself by calling `serve`, and comes back
 * to Python only for what Python has to know. So this file starts no thread, and a write that
 * hangs holds its own reference to the writer.
 *
 * `busy` says whose the frame and `ended` are: the server's while it is set, and else the
 * poster's. */
#include "native.h"

#include <errno.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

typedef struct {
    PyObject base;
    int descriptor;
    size_t chunk;
    sem_t calls; /* It is raised once for each frame, and once for each dismissal. */
    bool has_semaphore, serving;
    atomic_bool busy, watched;
    PyObject *frame;
    const char *bytes;
    size_t length;
    double ended;
} Writer;

/* Each transfer takes at most one chunk. Returns 0, or the errno of the transfer that failed. */
static int write_all(const Writer *writer, const char *bytes, size_t length) {
    while (length) {
        const ssize_t written =
            write(writer->descriptor, bytes, length < writer->chunk ? length : writer->chunk);
        if (written > 0) {
            bytes += written;
            length -= (size_t)written;
        } else if (written == 0 || errno != EINTR) {
            return written ? errno : EIO;
        }
    }
    return 0;
}

static PyObject *raise_errno(int code) {
    errno = code;
    return PyErr_SetFromErrno(PyExc_OSError);
}

static double monotonic(void) {
    const double nanosecond = 1e-9;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * nanosecond;
}

static PyObject *writer_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    int descriptor = 0;
    Py_ssize_t chunk = 0;
    if (!has_no_keywords(keywords) || !PyArg_ParseTuple(arguments, "in", &descriptor, &chunk)) {
        return NULL;
    }
    if (descriptor < 0 || chunk < 1) {
        PyErr_SetString(PyExc_ValueError, "a writer needs a descriptor and a chunk");
        return NULL;
    }
    Writer *writer = (Writer *)PyType_GenericAlloc(type, 0);
    if (!writer) {
        return NULL;
    }
    writer->descriptor = descriptor;
    writer->chunk = (size_t)chunk;
    atomic_init(&writer->busy, false);
    atomic_init(&writer->watched, false);
    writer->has_semaphore = sem_init(&writer->calls, 0, 0) == 0;
    if (!writer->has_semaphore) {
        PyErr_SetFromErrno(PyExc_OSError);
        Py_CLEAR(writer);
    }
    return (PyObject *)writer;
}

static void writer_free(PyObject *self) {
    Writer *writer = (Writer *)self;
    PyObject *type = (PyObject *)Py_TYPE(self);
    if (writer->has_semaphore) {
        sem_destroy(&writer->calls);
    }
    Py_XDECREF(writer->frame);
    PyObject_Free(self);
    Py_DECREF(type);
}

static PyObject *write_now(PyObject *self, PyObject *const *arguments, Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array frame = take_array(&call, 1, READ);
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    PyThreadState *thread = PyEval_SaveThread();
    const int code = write_all((Writer *)self, frame.items, (size_t)frame.count);
    PyEval_RestoreThread(thread);
    return finish(&call, code ? raise_errno(code) : Py_NewRef(Py_None));
}

/* A frame is bytes, which never change, so the server can read it where it lies. */
static PyObject *post(PyObject *self, PyObject *frame) {
    Writer *writer = (Writer *)self;
    char *bytes = NULL;
    Py_ssize_t length = 0;
    if (PyBytes_AsStringAndSize(frame, &bytes, &length) < 0) {
        return NULL;
    }
    if (atomic_load(&writer->busy)) {
        PyErr_SetString(PyExc_RuntimeError, "the frame before has not been written");
        return NULL;
    }
    PyObject *before = writer->frame;
    writer->frame = Py_NewRef(frame);
    writer->bytes = bytes;
    writer->length = (size_t)length;
    atomic_store(&writer->watched, false);
    atomic_store(&writer->busy, true);
    sem_post(&writer->calls);
    Py_XDECREF(before);
    Py_RETURN_NONE;
}

static PyObject *ended(PyObject *self, PyObject *Py_UNUSED(nothing)) {
    Writer *writer = (Writer *)self;
    return atomic_load(&writer->busy) ? Py_NewRef(Py_None) : PyFloat_FromDouble(writer->ended);
}

static PyObject *watch(PyObject *self, PyObject *Py_UNUSED(nothing)) {
    atomic_store(&((Writer *)self)->watched, true);
    Py_RETURN_NONE;
}

static PyObject *dismiss(PyObject *self, PyObject *Py_UNUSED(nothing)) {
    sem_post(&((Writer *)self)->calls);
    Py_RETURN_NONE;
}

enum { DISMISSED = -1, WATCHED = 0 };

/* Writes each frame that is posted, until one is watched or fails, or a call comes with none. A
 * frame that has failed leaves the writer busy for good. */
static int write_posted(Writer *writer) {
    do {
        while (sem_wait(&writer->calls) < 0) {
            if (errno != EINTR) {
                return errno;
            }
        }
        if (!atomic_load(&writer->busy)) {
            return DISMISSED;
        }
        const int code = write_all(writer, writer->bytes, writer->length);
        if (code) {
            return code;
        }
        writer->ended = monotonic();
        atomic_store(&writer->busy, false);
    } while (!atomic_load(&writer->watched));
    return WATCHED;
}

static PyObject *serve(PyObject *self, PyObject *Py_UNUSED(nothing)) {
    Writer *writer = (Writer *)self;
    if (writer->serving) {
        PyErr_SetString(PyExc_RuntimeError, "another thread serves this writer");
        return NULL;
    }
    writer->serving = true;
    PyThreadState *thread = PyEval_SaveThread();
    const int code = write_posted(writer);
    PyEval_RestoreThread(thread);
    writer->serving = false;
    return code > 0 ? raise_errno(code) : PyBool_FromLong(code == WATCHED);
}

int add_writer(PyObject *module) {
    static PyMethodDef methods[] = {
        FAST("write", write_now),
        {"post", post, METH_O, NULL},
        {"ended", ended, METH_NOARGS, NULL},
        {"watch", watch, METH_NOARGS, NULL},
        {"dismiss", dismiss, METH_NOARGS, NULL},
        {"serve", serve, METH_NOARGS, NULL},
        {0},
    };
    return add_type(module, "ledbridge._native.Writer", sizeof(Writer), writer_new, writer_free,
                    methods);
}
