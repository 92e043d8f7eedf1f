/* ledbridge._native: loops over bytes, and system calls. ledbridge/_native.pyi describes them. */
#include "native.h"

static int (*const parts[])(PyObject *) = {
    add_paint,   add_blend,  add_smoothing, add_light,   add_steps,
    add_symbols, add_writer, add_send,      add_receive, add_zones,
};

int add_type(PyObject *module, const char *name, size_t size, newfunc make, destructor destroy,
             PyMethodDef *methods) {
    /* Python's slots hold functions as data, which POSIX allows and ISO C does not. */
    PyType_Slot slots[] = {{Py_tp_new, __extension__(void *) make},
                           {Py_tp_dealloc, __extension__(void *) destroy},
                           {Py_tp_methods, methods},
                           {0}};
    PyType_Spec spec = {.name = name,
                        .basicsize = (int)size,
                        .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE,
                        .slots = slots};
    PyObject *type = PyType_FromSpec(&spec);
    const int added = type ? PyModule_AddType(module, (PyTypeObject *)type) : -1;
    Py_XDECREF(type);
    return added;
}

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "ledbridge._native"};

PyMODINIT_FUNC PyInit__native(void);

PyMODINIT_FUNC PyInit__native(void) {
    PyObject *module = PyModule_Create(&definition);
    for (size_t i = 0; module && i < sizeof parts / sizeof *parts; i++) {
        if (parts[i](module) < 0) {
            Py_CLEAR(module);
        }
    }
    return module;
}
