/* Painting the pixels that one route lights. */
#include "native.h"

enum { RGB = 3, RGBW = 4 };

typedef struct {
    uint32_t start, count;
} Run;

/* A frame as one route sees it. */
typedef struct {
    const uint8_t *levels, *driven;
    size_t pixels, channels;
    const uint32_t *order;
    size_t places;
} Source;

typedef enum { UNDRIVEN, DRIVEN, OUT_OF_BOUNDS } Found;

/* A run's colour is the mean of its driven pixels, to the nearest level. */
static Found mean_of(const Source *source, Run run, uint8_t colour[RGBW]) {
    if ((uint64_t)run.start + run.count > source->places) {
        return OUT_OF_BOUNDS;
    }
    uint64_t sums[RGBW] = {0};
    uint64_t count = 0;
    for (size_t place = run.start; place < (size_t)run.start + run.count; place++) {
        const size_t pixel = source->order ? source->order[place] : place;
        if (pixel >= source->pixels) {
            return OUT_OF_BOUNDS;
        }
        if (!source->driven || source->driven[pixel]) {
            for (size_t channel = 0; channel < source->channels; channel++) {
                sums[channel] += source->levels[pixel * source->channels + channel];
            }
            count++;
        }
    }
    for (size_t channel = 0; channel < RGBW; channel++) {
        const uint64_t sum = sums[channel];
        colour[channel] = (uint8_t)(count > 1 ? (sum + count / 2) / count : sum);
    }
    if (source->channels == 1) {
        colour[1] = colour[2] = colour[0];
    }
    return count ? DRIVEN : UNDRIVEN;
}

static uint8_t brighter(uint8_t one, uint8_t other) {
    return one > other ? one : other;
}

/* A pixel with one channel takes the brightest of red, green and blue. */
static void put(uint8_t *pixel, size_t columns, const uint8_t colour[RGBW]) {
    if (columns == 1) {
        pixel[0] = brighter(colour[0], brighter(colour[1], colour[2]));
        return;
    }
    pixel[0] = colour[0];
    pixel[1] = colour[1];
    pixel[2] = colour[2];
    if (columns == RGBW) {
        pixel[RGB] = colour[RGB];
    }
}

static bool is_channel_count(Py_ssize_t count) {
    return count == 1 || count == RGB || count == RGBW;
}

/* Each pixel gets the colour of its run, and a flag. The flag is 0 if the run is not driven, 2 if
 * its brightest level reaches `bright`, and else 1. */
static PyObject *paint(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array bounds = take_array(&call, sizeof(uint32_t), READ);
    const Array order = take_array(&call, sizeof(uint32_t), READ_OR_NONE);
    const Array levels = take_array(&call, 1, READ);
    const Array driven = take_array(&call, 1, READ_OR_NONE);
    const Py_ssize_t channels = take_integer(&call, 1, RGBW);
    const Py_ssize_t columns = take_integer(&call, 1, RGBW);
    const bool black_is_clear = take_integer(&call, 0, 1);
    const Py_ssize_t bright = take_integer(&call, 1, UINT8_MAX + 1);
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    const Py_ssize_t pixels = levels.count / channels;
    const Py_ssize_t lit = bounds.count / 2;
    require(&call, is_channel_count(columns), "wrong columns");
    require(&call, is_channel_count(channels) && levels.count % channels == 0, "a wrong frame");
    require(&call, !driven.items || driven.count == pixels, "not one flag for each pixel");
    require(&call, bounds.count % 2 == 0, "half a run");

    const Source source = {
        .levels = levels.items,
        .driven = driven.items,
        .pixels = (size_t)pixels,
        .channels = (size_t)channels,
        .order = order.items,
        .places = (size_t)(order.items ? order.count : pixels),
    };
    const Run *runs = bounds.items;
    uint8_t *out = NULL, *flag = NULL;
    PyObject *window = call.failed ? NULL : new_bytes(lit, (size_t)columns, &out);
    PyObject *flags = window ? new_bytes(lit, 1, &flag) : NULL;
    for (Py_ssize_t i = 0; flags && i < lit; i++) {
        uint8_t colour[RGBW];
        const Found found = mean_of(&source, runs[i], colour);
        if (found == OUT_OF_BOUNDS) {
            require(&call, false, "a run lies beyond the frame");
            Py_CLEAR(flags);
            break;
        }
        const uint8_t top =
            brighter(brighter(colour[0], colour[1]), brighter(colour[2], colour[RGB]));
        const bool shows = found == DRIVEN && (top || !black_is_clear);
        put(out + i * columns, (size_t)columns, colour);
        flag[i] = shows ? (uint8_t)(1 + (top >= bright)) : 0;
    }
    if (!flags) {
        Py_XDECREF(window);
        return finish(&call, NULL);
    }
    return finish(&call, Py_BuildValue("NN", window, flags));
}

int add_paint(PyObject *module) {
    static PyMethodDef functions[] = {FAST("paint", paint), {0}};
    return PyModule_AddFunctions(module, functions);
}
