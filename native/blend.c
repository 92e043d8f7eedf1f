/* Blending painted routes into a strip, from the top down. */
#include "native.h"

/* Each pixel that has a flag takes its opacity's share of what those above have left uncovered,
 * and the strip keeps the highest flag of each pixel. */
static PyObject *blend(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array strip = take_array(&call, sizeof(double), WRITE);
    const Array covers = take_array(&call, sizeof(double), WRITE);
    const Array marks = take_array(&call, 1, WRITE);
    const Py_ssize_t first = take_integer(&call, 0, marks.count);
    const Array flags = take_array(&call, 1, READ);
    const Py_ssize_t columns = marks.count ? strip.count / marks.count : 0;
    require(&call, columns && strip.count % marks.count == 0, "a wrong strip");
    require(&call, covers.count == marks.count, "not a cover for each pixel");
    require(&call, flags.count <= marks.count - first, "the pixels do not fit");
    const Levels levels = take_levels(&call, call.failed ? 0 : flags.count * columns);
    const double opacity = take_number(&call);
    const double dimming = take_number(&call);
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    const uint8_t *flag = flags.items;
    double *out = (double *)strip.items + first * columns;
    double *cover = (double *)covers.items + first;
    uint8_t *mark = (uint8_t *)marks.items + first;
    Py_ssize_t closed = 0;
    for (Py_ssize_t i = 0; i < flags.count; i++) {
        if (flag[i] && cover[i] < 1) {
            const double share = (1 - cover[i]) * opacity;
            for (Py_ssize_t place = i * columns; place < (i + 1) * columns; place++) {
                out[place] += level_of(levels, place) * share * dimming;
            }
            cover[i] = opacity < 1 ? cover[i] + share : 1;
            closed += cover[i] >= 1;
            mark[i] = flag[i] > mark[i] ? flag[i] : mark[i];
        }
    }
    return finish(&call, PyLong_FromSsize_t(closed));
}

int add_blend(PyObject *module) {
    static PyMethodDef functions[] = {FAST("blend", blend), {0}};
    return PyModule_AddFunctions(module, functions);
}
