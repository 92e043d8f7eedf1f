/* Preloaded, it makes every GPIO ioctl meet a chip of 54 lines. $VIRTUAL_SPI/spidev-gpio gains a line
 * for each request and each change: the time by CLOCK_MONOTONIC, a word, and a number. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static void record(const char *word, unsigned long long number) {
    char path[4096];
    struct timespec now;
    snprintf(path, sizeof path, "%s/spidev-gpio", getenv("VIRTUAL_SPI"));
    clock_gettime(CLOCK_MONOTONIC, &now);
    FILE *log = fopen(path, "a");
    fprintf(log, "%ld.%09ld %s %llu\n", now.tv_sec, now.tv_nsec, word, number);
    fclose(log);
}

int ioctl(int fd, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *value = va_arg(rest, void *);
    va_end(rest);
    request = (unsigned)request;
    if (request == GPIO_GET_CHIPINFO_IOCTL) {
        *(struct gpiochip_info *)value = (struct gpiochip_info){"gpiochip0", "pinctrl-test", 54};
    } else if (request == GPIO_V2_GET_LINEINFO_IOCTL) {
        struct gpio_v2_line_info *line = value;
        snprintf(line->name, sizeof line->name, "GPIO%u", line->offset);
    } else if (request == GPIO_V2_GET_LINE_IOCTL) {
        struct gpio_v2_line_request *asked = value;
        asked->fd = open("/dev/null", O_RDWR | O_CLOEXEC);
        record(asked->config.flags & GPIO_V2_LINE_FLAG_ACTIVE_LOW ? "low" : "high", asked->offsets[0]);
    } else if (request == GPIO_V2_LINE_SET_VALUES_IOCTL) {
        record("set", ((struct gpio_v2_line_values *)value)->bits);
    } else {
        return ((int (*)(int, unsigned long, ...))dlsym(RTLD_NEXT, "ioctl"))(fd, request, value);
    }
    return 0;
}
