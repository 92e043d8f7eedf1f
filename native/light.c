/* From the levels of a strip to its light, and back. The loops change the levels in their place. */
#include "native.h"

enum { RGB = 3, RGBW = 4, FINE = 16, LAST_ENTRY = 255 * FINE, CURVE_ENTRIES = LAST_ENTRY + 1 };

static inline double least(double one, double other) {
    return one < other ? one : other;
}
static inline double most(double one, double other) {
    return one > other ? one : other;
}

static Array take_curves(Call *call) {
    const Array curves = take_array(call, sizeof(double), READ);
    const bool shared = curves.count == CURVE_ENTRIES;
    require(call, shared || curves.count == (Py_ssize_t)RGBW * CURVE_ENTRIES, "wrong curves");
    return curves;
}

static const double *curve_of(Array curves, Py_ssize_t channel) {
    return (double *)curves.items + (curves.count == CURVE_ENTRIES ? 0 : channel * CURVE_ENTRIES);
}

static bool holds_pixels(Array levels, Py_ssize_t columns) {
    return 0 < columns && columns <= RGBW && levels.count % columns == 0;
}

/* Each level is read off its channel's curve, whose entries are joined by straight lines, and is
 * multiplied by that channel's gain. The sum and the highest of the results are returned. */
static PyObject *bend(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array levels = take_array(&call, sizeof(double), WRITE);
    const Array curves = take_curves(&call);
    const Array gains = take_array(&call, sizeof(double), READ);
    require(&call, holds_pixels(levels, gains.count), "wrong gains");
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    double *level = levels.items;
    double sum = 0, peak = 0;
    for (Py_ssize_t channel = 0; channel < gains.count; channel++) {
        const double *curve = curve_of(curves, channel);
        const double gain = ((double *)gains.items)[channel];
        for (Py_ssize_t i = channel; i < levels.count; i += gains.count) {
            const double place = least(most(level[i] * FINE, 0), LAST_ENTRY);
            const int entry = (int)place;
            const double rise = curve[entry + (entry < LAST_ENTRY)] - curve[entry];
            const double light = (curve[entry] + (place - entry) * rise) * gain;
            level[i] = light;
            sum += light;
            peak = most(light, peak);
        }
    }
    return finish(&call, Py_BuildValue("dd", sum, peak));
}

/* The level at which a rising curve reaches the light. */
static double level_for(const double *curve, double light) {
    int entry = 0;
    for (int count = LAST_ENTRY; count > 1; count -= count / 2) {
        entry += curve[entry + count / 2] <= light ? count / 2 : 0;
    }
    const double share = (light - curve[entry]) / (curve[entry + 1] - curve[entry]);
    return (entry + least(most(share, 0), 1)) / FINE;
}

/* Each light, times the gain, becomes the level that `bend` would make it from. */
static PyObject *unbend(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array levels = take_array(&call, sizeof(double), WRITE);
    const Array curves = take_curves(&call);
    const Py_ssize_t columns = take_integer(&call, 1, RGBW);
    const double gain = take_number(&call);
    require(&call, holds_pixels(levels, columns), "wrong columns");
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    double *level = levels.items;
    for (Py_ssize_t channel = 0; channel < columns; channel++) {
        const double *curve = curve_of(curves, channel);
        for (Py_ssize_t i = channel; i < levels.count; i += columns) {
            level[i] = level[i] > 0 ? level_for(curve, level[i] * gain) : 0;
        }
    }
    return finish(&call, Py_NewRef(Py_None));
}

/* Each RGBW pixel's white is added to its colours, up to 1. For one column, the brightest colour is
 * kept. The narrower pixels are packed at the start. */
static PyObject *fold_white(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                            Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array levels = take_array(&call, sizeof(double), WRITE);
    const Py_ssize_t columns = take_integer(&call, 1, RGB);
    require(&call, holds_pixels(levels, RGBW), "the pixels are not RGBW");
    require(&call, columns == 1 || columns == RGB, "wrong columns");
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    double *out = levels.items;
    for (Py_ssize_t i = 0; i < levels.count; i += RGBW) {
        const double *pixel = (double *)levels.items + i;
        double colour[RGB];
        for (int channel = 0; channel < RGB; channel++) {
            colour[channel] = least(pixel[channel] + pixel[RGB], 1);
        }
        if (columns == 1) {
            colour[0] = most(colour[0], most(colour[1], colour[2]));
        }
        for (Py_ssize_t channel = 0; channel < columns && channel < RGB; channel++) {
            *out++ = colour[channel];
        }
    }
    return finish(&call, Py_NewRef(Py_None));
}

/* White becomes what the colours will have in common once they are balanced, and they lose `taken`
 * times as much. */
static PyObject *make_white(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                            Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array levels = take_array(&call, sizeof(double), WRITE);
    const Array factors = take_array(&call, sizeof(double), READ);
    const double taken = take_number(&call);
    require(&call, holds_pixels(levels, RGBW), "the pixels are not RGBW");
    require(&call, factors.count == RGB, "wrong balance");
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    const double *balance = factors.items;
    for (Py_ssize_t i = 0; i < levels.count; i += RGBW) {
        double *pixel = (double *)levels.items + i;
        pixel[RGB] =
            least(pixel[0] * balance[0], least(pixel[1] * balance[1], pixel[2] * balance[2]));
        for (int channel = 0; channel < RGB && pixel[RGB] > 0; channel++) {
            pixel[channel] -= pixel[RGB] * taken / balance[channel];
        }
    }
    return finish(&call, Py_NewRef(Py_None));
}

/* Each pixel that has the mark, and is lit but fainter than `floor`, is scaled up to that. What
 * this adds to the sum of the light is returned. */
static PyObject *lift(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array levels = take_array(&call, sizeof(double), WRITE);
    const Array marks = take_array(&call, 1, READ);
    const Py_ssize_t mark = take_integer(&call, 0, UINT8_MAX);
    const double floor = take_number(&call);
    const Py_ssize_t columns = marks.count ? levels.count / marks.count : 0;
    require(&call, columns && levels.count % marks.count == 0, "not a mark for each pixel");
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    double added = 0;
    for (Py_ssize_t i = 0; i < marks.count; i++) {
        double *pixel = (double *)levels.items + i * columns;
        double peak = 0;
        for (Py_ssize_t channel = 0; channel < columns; channel++) {
            peak = most(pixel[channel], peak);
        }
        const bool is_faint = ((uint8_t *)marks.items)[i] == mark && 0 < peak && peak < floor;
        for (Py_ssize_t channel = 0; is_faint && channel < columns; channel++) {
            /* Dividing comes first, as one over a tiny peak would overflow. */
            const double lifted = pixel[channel] / peak * floor;
            added += lifted - pixel[channel];
            pixel[channel] = lifted;
        }
    }
    return finish(&call, PyFloat_FromDouble(added));
}

int add_light(PyObject *module) {
    static PyMethodDef functions[] = {
        FAST("bend", bend),
        FAST("unbend", unbend),
        FAST("fold_white", fold_white),
        FAST("make_white", make_white),
        FAST("lift", lift),
        {0},
    };
    if (PyModule_AddIntConstant(module, "CURVE_ENTRIES", CURVE_ENTRIES) < 0) {
        return -1;
    }
    return PyModule_AddFunctions(module, functions);
}
