/* From the levels of a strip to its light. The loops change the levels in their place. */
#include "native.h"

enum { RGB = 3, RGBW = 4, FINE = 16, CURVE_ENTRIES = 255 * FINE + 1, LANES = 4 };

static inline double least(double one, double other) {
    return one < other ? one : other;
}
static inline double most(double one, double other) {
    return one > other ? one : other;
}

/* Each level becomes the nearest entry of its channel's curve, times that channel's gain. */
static PyObject *bend(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array levels = take_array(&call, sizeof(double), WRITE);
    const Array curves = take_array(&call, sizeof(double), READ);
    const Array gains = take_array(&call, sizeof(double), READ);
    const Py_ssize_t columns = gains.count;
    const bool shared = curves.count == CURVE_ENTRIES;
    require(&call, shared || curves.count == (Py_ssize_t)RGBW * CURVE_ENTRIES, "wrong curves");
    require(&call, 0 < columns && columns <= RGBW && levels.count % columns == 0, "wrong gains");
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    double *level = levels.items;
    for (Py_ssize_t channel = 0; channel < columns; channel++) {
        const double *curve = (double *)curves.items + (shared ? 0 : channel * CURVE_ENTRIES);
        const double gain = ((double *)gains.items)[channel];
        for (Py_ssize_t i = channel; i < levels.count; i += columns) {
            const double place = least(most(level[i] * FINE + 0.5, 0), CURVE_ENTRIES - 1);
            level[i] = curve[(int)place] * gain;
        }
    }
    return finish(&call, Py_NewRef(Py_None));
}

/* Each RGBW pixel's white is added to its colours, up to 1, and the gains are applied. With one
 * gain, the brightest colour is kept. The narrower pixels are packed at the start. */
static PyObject *fold_white(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                            Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array levels = take_array(&call, sizeof(double), WRITE);
    const Array gains = take_array(&call, sizeof(double), READ);
    require(&call, levels.count % RGBW == 0, "the pixels are not RGBW");
    require(&call, gains.count == 1 || gains.count == RGB, "wrong gains");
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    const double *gain = gains.items;
    double *out = levels.items;
    for (Py_ssize_t i = 0; i < levels.count; i += RGBW) {
        const double *pixel = (double *)levels.items + i;
        double colour[RGB];
        for (int channel = 0; channel < RGB; channel++) {
            colour[channel] = least(pixel[channel] + pixel[RGB], 1);
        }
        if (gains.count == 1) {
            colour[0] = most(colour[0], most(colour[1], colour[2]));
        }
        for (Py_ssize_t channel = 0; channel < gains.count && channel < RGB; channel++) {
            *out++ = colour[channel] * gain[channel];
        }
    }
    return finish(&call, Py_NewRef(Py_None));
}

/* A pixel's brightest level goes to the first of its two origins if it has the mark, and else to
 * the second. */
static PyObject *origins(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                         Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array levels = take_array(&call, 1, READ);
    const Array marks = take_array(&call, 1, READ);
    const Py_ssize_t mark = take_integer(&call, 0, UINT8_MAX);
    require(&call, levels.count % RGBW == 0 && levels.count / RGBW == marks.count,
            "not a mark for each RGBW pixel");
    uint8_t *out = NULL;
    PyObject *pairs = accepted(&call) ? new_bytes(marks.count, 2, &out) : NULL;
    const uint8_t *level = levels.items, *marked = marks.items;
    for (Py_ssize_t i = 0; pairs && i < marks.count; i++) {
        uint8_t brightest = 0;
        for (int channel = 0; channel < RGBW; channel++, level++) {
            brightest = *level > brightest ? *level : brightest;
        }
        out[2 * i] = marked[i] == mark ? brightest : 0;
        out[2 * i + 1] = marked[i] == mark ? 0 : brightest;
    }
    return finish(&call, pairs);
}

/* White gains what the colours have in common, times the share of the pixel's first origin. The
 * colours lose `taken` times as much, and no channel passes its gain. */
static PyObject *make_white(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                            Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array levels = take_array(&call, sizeof(double), WRITE);
    const Array pairs = take_array(&call, sizeof(double), READ);
    const Array gains = take_array(&call, sizeof(double), READ);
    const double taken = take_number(&call);
    require(&call, levels.count % RGBW == 0 && levels.count / 2 == pairs.count,
            "not two origins for each RGBW pixel");
    require(&call, gains.count == RGBW, "wrong gains");
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    const double faintest = 1e-9, *gain = gains.items, *pair = pairs.items;
    for (Py_ssize_t i = 0; i < levels.count; i += RGBW, pair += 2) {
        double *pixel = (double *)levels.items + i;
        const double share = pair[0] / most(pair[0] + pair[1], faintest);
        const double common = least(pixel[0], least(pixel[1], pixel[2])) * share;
        for (int channel = 0; channel < RGB; channel++) {
            pixel[channel] = least(pixel[channel] - common * taken, gain[channel]);
        }
        pixel[RGB] = least(pixel[RGB] + common, gain[RGB]);
    }
    return finish(&call, Py_NewRef(Py_None));
}

/* Finds the sum of the levels and the highest. Several sums run side by side, as each addition
 * would otherwise wait for the one before. */
static PyObject *measure(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                         Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array levels = take_array(&call, sizeof(double), READ);
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    const double *level = levels.items;
    double sums[LANES] = {0}, peaks[LANES] = {0};
    Py_ssize_t i = 0;
    for (; i + LANES <= levels.count; i += LANES) {
        for (int lane = 0; lane < LANES; lane++) {
            sums[lane] += level[i + lane];
            peaks[lane] = most(level[i + lane], peaks[lane]);
        }
    }
    double sum = 0, peak = 0;
    for (int lane = 0; lane < LANES; lane++) {
        const double last = i + lane < levels.count ? level[i + lane] : 0;
        sum += sums[lane] + last;
        peak = most(last, most(peaks[lane], peak));
    }
    return finish(&call, Py_BuildValue("dd", sum, peak));
}

int add_light(PyObject *module) {
    static PyMethodDef functions[] = {
        FAST("bend", bend),       FAST("fold_white", fold_white),
        FAST("origins", origins), FAST("make_white", make_white),
        FAST("measure", measure), {0},
    };
    if (PyModule_AddIntConstant(module, "CURVE_ENTRIES", CURVE_ENTRIES) < 0) {
        return -1;
    }
    return PyModule_AddFunctions(module, functions);
}
