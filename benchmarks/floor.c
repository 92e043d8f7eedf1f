/* The floor for compare.py: the least that any bridge must do. It reads sACN levels with no checks, and
 * when a bus's last universe has come, that bus's thread writes. usage: floor BUSES UNIVERSES_PER_BUS */
#define _GNU_SOURCE
#include <fcntl.h>
#include <linux/spi/spidev.h>
#include <netinet/in.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

enum { WIDTH = 510, BATCH = 128, PRIORITY_AT = 108, UNIVERSE_AT = 113, LEVELS_AT = 126 };

static int per_bus;
static struct bus { int fd; sem_t due; unsigned char frame[8 * WIDTH]; } buses[8];

static void *write_frames(void *given) {
    struct bus *bus = given;
    while (sem_wait(&bus->due) == 0 && write(bus->fd, bus->frame, per_bus * WIDTH) > 0) {}
    return NULL;
}

int main(int count, char **words) {
    int bus_count = atoi(words[1]), hz = 8000000, room = 4 << 20;
    per_bus = atoi(words[2]);
    for (int n = 0; n < bus_count; n++) {
        char path[32];
        pthread_t thread;
        sprintf(path, "/dev/spidev%d.0", n);
        buses[n].fd = open(path, O_RDWR);
        ioctl(buses[n].fd, SPI_IOC_WR_MAX_SPEED_HZ, &hz);
        sem_init(&buses[n].due, 0, 0);
        pthread_create(&thread, NULL, write_frames, &buses[n]);
    }
    int port = socket(AF_INET, SOCK_DGRAM, 0);
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(5568)};
    setsockopt(port, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room);
    if (bind(port, (struct sockaddr *)&address, sizeof address)) return 1;
    static unsigned char packets[BATCH][640];
    static struct iovec vectors[BATCH];
    static struct mmsghdr messages[BATCH];
    for (int n = 0; n < BATCH; n++) {
        vectors[n] = (struct iovec){packets[n], sizeof packets[n]};
        messages[n].msg_hdr = (struct msghdr){.msg_iov = &vectors[n], .msg_iovlen = 1};
    }
    for (;;) {
        int came = recvmmsg(port, messages, BATCH, MSG_WAITFORONE, NULL);
        for (int n = 0; n < came; n++) {
            unsigned char *packet = packets[n];
            int index = (packet[UNIVERSE_AT] << 8 | packet[UNIVERSE_AT + 1]) - 1;
            if (messages[n].msg_len < LEVELS_AT + WIDTH || packet[PRIORITY_AT] < 100) continue;
            struct bus *bus = &buses[index / per_bus];
            memcpy(bus->frame + index % per_bus * WIDTH, packet + LEVELS_AT, WIDTH);
            if (index % per_bus == per_bus - 1) sem_post(&bus->due);
        }
    }
}
