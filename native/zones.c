/* From a picture to its samples, and from samples to the means of zones.
 *
 * Samples are three rows of levels, for R, G and B. Each zone has the next run of them. */
#include "native.h"

#include <math.h>
#include <string.h>

enum { CHANNELS = 3, LEVELS = 256, TOP = 255, TOP_OF_TWO_BYTES = 65535 };
/* These keep every product of sizes within 64 bits, and every sum of levels within 32. */
enum { MOST_SIDE = 1 << 16, MOST_STEP = 8, MOST_FACTOR = 1 << 12, MOST_SAMPLES = 1 << 24 };

typedef struct {
    uint16_t x, y;
} Place;

/* Takes places, which must all lie inside a picture of this size. */
static Array take_places(Call *call, size_t width, size_t height) {
    const Array places = take_array(call, sizeof(Place), READ);
    const Place *place = places.items;
    uint16_t right = 0, bottom = 0;
    for (Py_ssize_t i = 0; i < places.count; i++) {
        right = place[i].x > right ? place[i].x : right;
        bottom = place[i].y > bottom ? place[i].y : bottom;
    }
    require(call, right < width && bottom < height, "a place lies outside the picture");
    return places;
}

static size_t take_size(Call *call, Py_ssize_t most) {
    return (size_t)take_integer(call, 1, most);
}

/* Whether the data has these rows, of which the last needs no padding. */
static bool holds(Array data, uint64_t rows, uint64_t stride, uint64_t row_bytes) {
    return (rows - 1) * stride + row_bytes <= (uint64_t)data.count;
}

static size_t at_most(size_t value, size_t most) {
    return value < most ? value : most;
}

/* A level of one or two bytes is scaled so that the brightest is 255. */
static uint8_t scaled(const uint8_t *level, uint32_t brightest) {
    if (brightest == TOP || brightest == TOP_OF_TWO_BYTES) {
        return level[0];
    }
    const uint32_t whole = brightest > TOP ? (uint32_t)level[0] << 8 | level[1] : level[0];
    return (uint8_t)at_most((whole * TOP + brightest / 2) / brightest, TOP);
}

/* Each sample is the first three levels of the pixel at its place. */
static PyObject *sample_packed(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                               Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const size_t width = take_size(&call, MOST_SIDE);
    const size_t height = take_size(&call, MOST_SIDE);
    const size_t step = take_size(&call, MOST_STEP);
    const uint32_t brightest = (uint32_t)take_size(&call, TOP_OF_TWO_BYTES);
    const Array data = take_array(&call, 1, READ);
    const Array places = take_places(&call, width, height);
    const size_t level_bytes = brightest > TOP ? 2 : 1;
    require(&call, step >= CHANNELS * level_bytes, "a pixel is too small for its levels");
    require(&call, holds(data, height, width * step, width * step), "the picture is cut short");
    uint8_t *out = NULL;
    PyObject *samples = accepted(&call) ? new_bytes(places.count, CHANNELS, &out) : NULL;
    const Place *place = places.items;
    for (Py_ssize_t i = 0; samples && i < places.count; i++) {
        const uint8_t *pixel = (uint8_t *)data.items + (place[i].y * width + place[i].x) * step;
        out[i] = scaled(pixel, brightest);
        out[places.count + i] = scaled(pixel + level_bytes, brightest);
        out[2 * places.count + i] = scaled(pixel + 2 * level_bytes, brightest);
    }
    return finish(&call, samples);
}

/* Each byte of the result is the plane's at the next of these places. */
static PyObject *sample_plane(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                              Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const size_t width = take_size(&call, MOST_SIDE);
    const size_t height = take_size(&call, MOST_SIDE);
    const size_t stride = take_size(&call, INT32_MAX);
    const Array plane = take_array(&call, 1, READ);
    const Array places = take_places(&call, width, height);
    require(&call, holds(plane, height, stride, width), "the picture is cut short");
    uint8_t *out = NULL;
    PyObject *samples = accepted(&call) ? new_bytes(places.count, 1, &out) : NULL;
    const Place *place = places.items;
    for (Py_ssize_t i = 0; samples && i < places.count; i++) {
        out[i] = ((uint8_t *)plane.items)[place[i].y * stride + place[i].x];
    }
    return finish(&call, samples);
}

static uint8_t level_of_256ths(int value) {
    return (uint8_t)(value < 0 ? 0 : at_most((size_t)value >> 8, TOP));
}

/* Each sample is its own luma, with the U and V of its 2x2 pixels or else the nearest that exist,
 * brought from the limited range through the matrix. */
static PyObject *sample_nv12(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                             Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const size_t width = take_size(&call, MOST_SIDE);
    const size_t height = take_size(&call, MOST_SIDE);
    const size_t luma_stride = take_size(&call, INT32_MAX);
    const size_t chroma_stride = take_size(&call, INT32_MAX);
    const size_t pairs = take_size(&call, MOST_SIDE);
    const size_t rows = take_size(&call, MOST_SIDE);
    const Array luma = take_array(&call, 1, READ);
    const Array chroma = take_array(&call, 1, READ);
    const Array places = take_places(&call, width, height);
    const int red_v = (int)take_integer(&call, 0, MOST_FACTOR);
    const int green_u = (int)take_integer(&call, 0, MOST_FACTOR);
    const int green_v = (int)take_integer(&call, 0, MOST_FACTOR);
    const int blue_u = (int)take_integer(&call, 0, MOST_FACTOR);
    require(&call, holds(luma, height, luma_stride, width), "the luma is cut short");
    require(&call, holds(chroma, rows, chroma_stride, 2 * pairs), "the chroma is cut short");
    uint8_t *out = NULL;
    PyObject *samples = accepted(&call) ? new_bytes(places.count, CHANNELS, &out) : NULL;
    const Place *place = places.items;
    for (Py_ssize_t i = 0; samples && i < places.count; i++) {
        const size_t x = place[i].x, y = place[i].y;
        const uint8_t *pair = (uint8_t *)chroma.items + at_most(y / 2, rows - 1) * chroma_stride +
                              2 * at_most(x / 2, pairs - 1);
        const int grey = (((uint8_t *)luma.items)[y * luma_stride + x] - 16) * 298 + 128;
        const int u = pair[0] - 128, v = pair[1] - 128;
        out[i] = level_of_256ths(grey + red_v * v);
        out[places.count + i] = level_of_256ths(grey - green_u * u - green_v * v);
        out[2 * places.count + i] = level_of_256ths(grey + blue_u * u);
    }
    return finish(&call, samples);
}

/* Takes each zone's number of samples. None may be 0, and together they must use every sample. */
static Array take_counts(Call *call, Array samples) {
    const Array counts = take_array(call, sizeof(uint32_t), READ);
    const uint32_t *count = counts.items;
    bool sound = counts.count <= MOST_SAMPLES;
    uint64_t total = 0;
    for (Py_ssize_t zone = 0; zone < counts.count; zone++) {
        sound &= count[zone] > 0;
        total += count[zone];
    }
    sound &= total <= MOST_SAMPLES && CHANNELS * total == (uint64_t)samples.count;
    require(call, sound, "the counts do not fit the samples");
    return counts;
}

/* Each zone's R, G and B are the means of its samples, rounded down. */
static PyObject *mean_levels(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                             Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array samples = take_array(&call, 1, READ);
    const Array counts = take_counts(&call, samples);
    uint8_t *out = NULL;
    PyObject *means = accepted(&call) ? new_bytes(counts.count, CHANNELS, &out) : NULL;
    const Py_ssize_t row = samples.count / CHANNELS;
    const uint8_t *sample = samples.items;
    for (Py_ssize_t zone = 0; means && zone < counts.count; zone++) {
        const uint32_t count = ((uint32_t *)counts.items)[zone];
        uint32_t red = 0, green = 0, blue = 0;
        for (const uint8_t *end = sample + count; sample < end; sample++) {
            red += sample[0];
            green += sample[row];
            blue += sample[2 * row];
        }
        // NOLINTNEXTLINE(clang-analyzer-core.DivideZero): `take_counts` refuses a count of 0.
        *out++ = (uint8_t)(red / count);
        *out++ = (uint8_t)(green / count);
        *out++ = (uint8_t)(blue / count);
    }
    return finish(&call, means);
}

/* Adds the levels' light pairwise: a long run as two halves, and a short one in eight lanes.
 * The order is numpy's. It decides the last bit, and so which way a dark zone's mean rounds. */
// NOLINTNEXTLINE(misc-no-recursion): each call halves the count.
static double sum_of_light(const uint8_t *level, size_t count, const double *light) {
    enum { LANES = 8, LONGEST_RUN = 128 };
    if (count > LONGEST_RUN) {
        const size_t half = count / 2 / LANES * LANES;
        return sum_of_light(level, half, light) + sum_of_light(level + half, count - half, light);
    }
    double lanes[LANES] = {0};
    size_t i = 0;
    for (; i + LANES <= count; i += LANES) {
        for (size_t lane = 0; lane < LANES; lane++) {
            lanes[lane] += light[level[i + lane]];
        }
    }
    double sum = ((lanes[0] + lanes[1]) + (lanes[2] + lanes[3])) +
                 ((lanes[4] + lanes[5]) + (lanes[6] + lanes[7]));
    for (; i < count; i++) {
        sum += light[level[i]];
    }
    return sum;
}

/* In each row, a zone has the mean of the light that the table gives for its samples. */
static PyObject *mean_light(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                            Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const Array samples = take_array(&call, 1, READ);
    const Array counts = take_counts(&call, samples);
    const Array table = take_array(&call, sizeof(double), READ);
    const double *light = table.items;
    require(&call, table.count == LEVELS, "the table has a wrong size");
    for (Py_ssize_t i = 0; i < table.count; i++) {
        require(&call, isfinite(light[i]), "a number is not finite");
    }
    uint8_t *out = NULL;
    PyObject *means =
        accepted(&call) ? new_bytes(counts.count, CHANNELS * sizeof(double), &out) : NULL;
    const uint8_t *sample = samples.items;
    for (int channel = 0; means && channel < CHANNELS; channel++) {
        for (Py_ssize_t zone = 0; zone < counts.count; zone++) {
            const uint32_t count = ((uint32_t *)counts.items)[zone];
            const double sum = light[*sample] + sum_of_light(sample + 1, count - 1, light);
            const double mean = sum / count;
            memcpy(out, &mean, sizeof mean);
            out += sizeof mean;
            sample += count;
        }
    }
    return finish(&call, means);
}

int add_zones(PyObject *module) {
    static PyMethodDef functions[] = {
        FAST("sample_packed", sample_packed), FAST("sample_plane", sample_plane),
        FAST("sample_nv12", sample_nv12),     FAST("mean_levels", mean_levels),
        FAST("mean_light", mean_light),       {0},
    };
    return PyModule_AddFunctions(module, functions);
}
