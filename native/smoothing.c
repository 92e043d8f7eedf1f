/* Smoothing. A level is its target, plus its speed times the time that is left until it arrives.
 * The lines of a strip are all of its speeds, and then all of its times of arrival. */
#include "native.h"

static inline double level_at(double now, double target, double speed, double arrival) {
    const double left = arrival - now;
    return target + (left > 0 ? left * speed : 0);
}

/* Each level whose target changes starts a new line, from where it was when that began. */
static PyObject *aim(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array lines = take_array(&call, sizeof(double), WRITE);
    const Py_ssize_t count = lines.count / 2;
    const Levels before = take_levels(&call, count);
    const Levels after = take_levels(&call, count);
    const double began = take_number(&call);
    const double seconds = take_number(&call);
    require(&call, lines.count % 2 == 0, "not a line for each level");
    require(&call, seconds > 0, "a line must take time");
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    double *speeds = lines.items, *arrivals = speeds + count;
    const double rate = 1 / seconds;
    for (Py_ssize_t i = 0; i < count; i++) {
        const double speed = speeds[i], arrival = arrivals[i];
        const double from = level_of(before, i), to = level_of(after, i);
        speeds[i] = from == to ? speed : (level_at(began, from, speed, arrival) - to) * rate;
        arrivals[i] = from == to ? arrival : began + seconds;
    }
    return finish(&call, Py_NewRef(Py_None));
}

/* Each level is read off its line. With no lines, all have arrived. */
static PyObject *glide(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array out = take_array(&call, sizeof(double), WRITE);
    const Py_ssize_t count = out.count;
    const Levels targets = take_levels(&call, count);
    const Array lines = take_array(&call, sizeof(double), READ_OR_NONE);
    const double now = take_number(&call);
    require(&call, !lines.items || lines.count == 2 * count, "not a line for each level");
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    const double *speeds = lines.items;
    double *levels = out.items;
    if (speeds) {
        for (Py_ssize_t i = 0; i < count; i++) {
            levels[i] = level_at(now, level_of(targets, i), speeds[i], speeds[count + i]);
        }
    } else {
        for (Py_ssize_t i = 0; i < count; i++) {
            levels[i] = level_of(targets, i);
        }
    }
    return finish(&call, Py_NewRef(Py_None));
}

int add_smoothing(PyObject *module) {
    static PyMethodDef functions[] = {FAST("aim", aim), FAST("glide", glide), {0}};
    return PyModule_AddFunctions(module, functions);
}
