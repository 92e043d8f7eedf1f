/* From light to the whole steps of a chip. Light that is no number counts as dark. */
#include "native.h"

#include <limits.h>

/* Dithering counts in fractions of a step, of which this many make one. */
enum { FRACTION_BITS = 16, ONE = 1 << FRACTION_BITS };

static inline int32_t whole(double value, int32_t top) {
    const double lit = value > 0 ? value : 0;
    return (int32_t)(lit < top ? lit : top);
}

static Py_ssize_t sum_of(const uint8_t *steps, Py_ssize_t count) {
    size_t sum = 0;
    for (Py_ssize_t i = 0; i < count; i++) {
        sum += steps[i];
    }
    return (Py_ssize_t)sum;
}

static Array take_light(Call *call) {
    const Array light = take_array(call, sizeof(double), READ);
    require(call, light.count <= PY_SSIZE_T_MAX / UINT8_MAX, "too many levels to sum");
    return light;
}

/* Each step is its light times the scale, plus the offset, and rounded down. */
static PyObject *round_down(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                            Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array light = take_light(&call);
    const double scale = take_number(&call);
    const double offset = take_number(&call);
    const int32_t top = (int32_t)take_integer(&call, 1, UINT8_MAX);
    uint8_t *steps = NULL;
    PyObject *made = accepted(&call) ? new_bytes(light.count, 1, &steps) : NULL;
    if (!made) {
        return finish(&call, NULL);
    }
    const double *level = light.items;
    for (Py_ssize_t i = 0; i < light.count; i++) {
        steps[i] = (uint8_t)whole(level[i] * scale + offset, top);
    }
    return finish(&call, Py_BuildValue("Nn", made, sum_of(steps, light.count)));
}

/* Each level is rounded down, and its remainder is carried over until it makes up a step. One
 * that is fainter than `faintest` goes to the nearer of dark and the first step instead. */
static PyObject *dither(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array light = take_light(&call);
    const Array carries = take_array(&call, sizeof(uint16_t), WRITE);
    const double scale = take_number(&call);
    const int32_t faintest = (int32_t)take_integer(&call, 0, ONE);
    const int32_t top = (int32_t)take_integer(&call, 1, UINT8_MAX) * ONE;
    require(&call, carries.count == light.count, "not a carry for each level");
    uint8_t *steps = NULL;
    PyObject *made = accepted(&call) ? new_bytes(light.count, 1, &steps) : NULL;
    if (!made) {
        return finish(&call, NULL);
    }
    const double *level = light.items;
    uint16_t *carry = carries.items;
    int32_t all_bits = 0;
    for (Py_ssize_t i = 0; i < light.count; i++) {
        const int32_t precise = whole(level[i] * scale, top);
        const int32_t nearer = precise >= ONE / 2 ? ONE : 0;
        const int32_t wanted = precise < faintest ? nearer : precise;
        const int32_t owed = wanted + carry[i];
        steps[i] = (uint8_t)(owed >> FRACTION_BITS);
        carry[i] = (uint16_t)owed;
        all_bits |= wanted;
    }
    PyObject *moving = all_bits % ONE ? Py_True : Py_False;
    return finish(&call, Py_BuildValue("NnO", made, sum_of(steps, light.count), moving));
}

/* A chip that shows only the top bits of each level takes those as its step. */
static PyObject *count_steps(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                             Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array levels = take_array(&call, 1, READ);
    const int unused = CHAR_BIT - (int)take_integer(&call, 1, CHAR_BIT);
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    const uint8_t *level = levels.items;
    unsigned long long sum = 0;
    for (Py_ssize_t i = 0; i < levels.count; i++) {
        sum += (unsigned)level[i] >> unused;
    }
    return finish(&call, PyLong_FromUnsignedLongLong(sum));
}

typedef struct {
    const uint8_t *steps;
    const double *light;
    const uint16_t *carry;
    double scale, offset;
    Py_ssize_t count;
} Dithered;

/* A level that was rounded up has waited as long as its carry says. Any other that is lit has
 * waited longer than those, and a dark one longest. */
static int32_t waited(const Dithered *frame, Py_ssize_t i) {
    if (!frame->steps[i]) {
        return ONE + 1;
    }
    return frame->steps[i] > frame->light[i] * frame->scale + frame->offset ? frame->carry[i] : ONE;
}

static Py_ssize_t count_below(const Dithered *frame, int32_t wait) {
    Py_ssize_t found = 0;
    for (Py_ssize_t i = 0; i < frame->count; i++) {
        found += waited(frame, i) < wait;
    }
    return found;
}

/* The `excess` lit levels that have waited least lose a step, and get it a frame later. */
static PyObject *give_way(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                          Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array steps = take_array(&call, 1, READ);
    const Array light = take_light(&call);
    const Array carries = take_array(&call, sizeof(uint16_t), WRITE);
    const double scale = take_number(&call);
    const double offset = take_number(&call);
    const Py_ssize_t excess = take_integer(&call, 0, steps.count);
    require(&call, light.count == steps.count && carries.count == steps.count, "lengths differ");
    const Dithered frame = {steps.items, light.items, carries.items, scale, offset, steps.count};
    if (accepted(&call)) {
        require(&call, count_below(&frame, ONE + 1) >= excess, "too few levels are lit");
    }
    uint8_t *out = NULL;
    PyObject *made = call.failed ? NULL : new_bytes(steps.count, 1, &out);
    if (!made) {
        return finish(&call, NULL);
    }
    /* This finds, bit by bit, the longest wait of any level that gives way. */
    int32_t longest = 0;
    for (int32_t bit = ONE; bit; bit /= 2) {
        longest += count_below(&frame, longest + bit) < excess ? bit : 0;
    }
    Py_ssize_t ties = excess - count_below(&frame, longest);
    uint16_t *carry = carries.items;
    for (Py_ssize_t i = 0; i < steps.count; i++) {
        const int32_t wait = waited(&frame, i);
        const bool chosen = wait < longest || (wait == longest && ties-- > 0);
        out[i] = (uint8_t)(frame.steps[i] - chosen);
        carry[i] = chosen ? ONE - 1 : carry[i];
    }
    return finish(&call, made);
}

int add_steps(PyObject *module) {
    static PyMethodDef functions[] = {FAST("round_down", round_down),
                                      FAST("dither", dither),
                                      FAST("count_steps", count_steps),
                                      FAST("give_way", give_way),
                                      {0}};
    if (PyModule_AddIntConstant(module, "FRACTIONS", ONE) < 0) {
        return -1;
    }
    return PyModule_AddFunctions(module, functions);
}
