/* ledbridge._native: loops over bytes, and system calls. ledbridge/_native.pyi describes them. */
#include "native.h"

static int (*const parts[])(PyObject *) = {
    add_paint, add_smoothing, add_light, add_steps, add_symbols, add_writer, add_send,
    add_receive,
    add_zones,
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "ledbridge._native"};

PyMODINIT_FUNC PyInit__native(void) {
    PyObject *module = PyModule_Create(&definition);
    for (size_t i = 0; module && i < sizeof parts / sizeof *parts; i++) {
        if (parts[i](module) < 0) {
            Py_CLEAR(module);
        }
    }
    return module;
}
