/* Draining a UDP socket, with as few system calls as the system allows. */
#include "native.h"

#include <arpa/inet.h>
#include <limits.h>
#include <netinet/in.h>
#include <string.h>
#include <sys/socket.h>

/* A batch has as many slots as fit in the room. Only the pages that are written take memory. */
enum { LARGEST_DATAGRAM = 65535, MOST_SLOTS = 32, MOST_ROOM = 1 << 19, NOTE_BYTES = 64 };

#ifdef __linux__
typedef struct mmsghdr Message;

static int read_batch(int descriptor, Message *messages, int wanted) {
    return recvmmsg(descriptor, messages, (unsigned)wanted, MSG_DONTWAIT, NULL);
}
#else
typedef struct {
    struct msghdr msg_hdr;
    unsigned msg_len;
} Message;

static int read_batch(int descriptor, Message *messages, int wanted) {
    int count = 0;
    for (; count < wanted; count++) {
        const ssize_t length = recvmsg(descriptor, &messages[count].msg_hdr, MSG_DONTWAIT);
        if (length < 0) {
            break;
        }
        messages[count].msg_len = (unsigned)length;
    }
    return count;
}
#endif

typedef union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} Address;

/* This is what the kernel fills in for one datagram, beside its bytes. */
typedef struct {
    struct iovec room;
    Address sender;
    _Alignas(struct cmsghdr) char notes[NOTE_BYTES];
} Slot;

/* This is all that a peer's tuple says. It has no padding, so two can be compared as bytes. */
typedef struct {
    int family, port;
    int has_arrival, card, unicast;
    uint8_t host[sizeof(struct in6_addr)];
} Origin;

typedef struct {
    PyObject base;
    int slot_count;
    char *room;
    PyObject *peer; /* This is the tuple for `origin`, or NULL before the first datagram. */
    Origin origin;
    Message messages[MOST_SLOTS];
    Slot slots[MOST_SLOTS];
} Inbox;

/* The kernel shortens these lengths to what it has written, so each read needs them anew. */
static void make_ready(Message *message) {
    message->msg_hdr.msg_namelen = sizeof(Address);
    message->msg_hdr.msg_controllen = NOTE_BYTES;
}

static Origin origin_of(struct msghdr *header) {
    Origin origin = {0};
    const Address *sender = header->msg_name;
    origin.family = header->msg_namelen ? sender->any.sa_family : AF_UNSPEC;
    if (origin.family == AF_INET) {
        origin.port = ntohs(sender->v4.sin_port);
        memcpy(origin.host, &sender->v4.sin_addr, sizeof sender->v4.sin_addr);
    } else if (origin.family == AF_INET6) {
        origin.port = ntohs(sender->v6.sin6_port);
        memcpy(origin.host, &sender->v6.sin6_addr, sizeof sender->v6.sin6_addr);
    }
#ifdef IP_PKTINFO
    struct in_pktinfo arrival;
    const struct cmsghdr *note = CMSG_FIRSTHDR(header);
    if (note && note->cmsg_level == IPPROTO_IP && note->cmsg_type == IP_PKTINFO &&
        note->cmsg_len >= CMSG_LEN(sizeof arrival)) {
        memcpy(&arrival, CMSG_DATA(note), sizeof arrival);
        origin.has_arrival = true;
        origin.card = (int)arrival.ipi_ifindex;
        origin.unicast = arrival.ipi_spec_dst.s_addr == arrival.ipi_addr.s_addr;
    }
#endif
    return origin;
}

static PyObject *new_peer(const Origin *origin) {
    char host[INET6_ADDRSTRLEN];
    if (!inet_ntop(origin->family, origin->host, host, sizeof host)) {
        PyErr_SetString(PyExc_ValueError, "the socket is neither IPv4 nor IPv6");
        return NULL;
    }
    if (!origin->has_arrival) {
        return Py_BuildValue("(si)", host, origin->port);
    }
    PyObject *unicast = origin->unicast ? Py_True : Py_False;
    return Py_BuildValue("(siiO)", host, origin->port, origin->card, unicast);
}

/* Datagrams that come in a row from one origin share one tuple. Returns a new reference. */
static PyObject *peer_of(Inbox *inbox, Message *message) {
    const Origin origin = origin_of(&message->msg_hdr);
    if (!inbox->peer || memcmp(&origin, &inbox->origin, sizeof origin) != 0) {
        PyObject *peer = new_peer(&origin);
        if (!peer) {
            return NULL;
        }
        Py_XDECREF(inbox->peer);
        inbox->peer = peer;
        inbox->origin = origin;
    }
    return Py_NewRef(inbox->peer);
}

/* Appends a message's bytes and its peer to the burst. Returns false with an exception. */
static bool append(PyObject *burst, Inbox *inbox, Message *message) {
    const struct iovec *room = message->msg_hdr.msg_iov;
    const size_t length = message->msg_len < room->iov_len ? message->msg_len : room->iov_len;
    PyObject *peer = peer_of(inbox, message);
    PyObject *data = peer ? PyBytes_FromStringAndSize(room->iov_base, (Py_ssize_t)length) : NULL;
    PyObject *pair = data ? PyTuple_Pack(2, data, peer) : NULL;
    const bool appended = pair && PyList_Append(burst, pair) == 0;
    Py_XDECREF(pair);
    Py_XDECREF(data);
    Py_XDECREF(peer);
    return appended;
}

/* Reads batches until one comes short, which shows that the socket is empty. */
static PyObject *drain(PyObject *self, PyObject *const *arguments, Py_ssize_t given) {
    Inbox *inbox = (Inbox *)self;
    Call call;
    begin(&call, arguments, given);
    const int descriptor = (int)take_integer(&call, -1, INT_MAX);
    int left = (int)take_integer(&call, 0, INT_MAX);
    PyObject *burst = accepted(&call) ? PyList_New(0) : NULL;
    while (burst && left) {
        const int wanted = left < inbox->slot_count ? left : inbox->slot_count;
        const int count = read_batch(descriptor, inbox->messages, wanted);
        for (int i = 0; i < count; i++) {
            if (burst && !append(burst, inbox, &inbox->messages[i])) {
                Py_CLEAR(burst);
            }
            make_ready(&inbox->messages[i]);
        }
        left = count < wanted ? 0 : left - count;
    }
    return finish(&call, burst);
}

static PyObject *new_inbox(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    int largest = 0;
    if (!has_no_keywords(keywords) || !PyArg_ParseTuple(arguments, "i", &largest)) {
        return NULL;
    }
    if (largest < 1 || largest > LARGEST_DATAGRAM) {
        PyErr_SetString(PyExc_ValueError, "no datagram has that size");
        return NULL;
    }
    Inbox *inbox = (Inbox *)PyType_GenericAlloc(type, 0);
    if (!inbox) {
        return NULL;
    }
    inbox->slot_count = MOST_ROOM / largest < MOST_SLOTS ? MOST_ROOM / largest : MOST_SLOTS;
    inbox->room = PyMem_Malloc((size_t)inbox->slot_count * (size_t)largest);
    if (!inbox->room) {
        Py_DECREF((PyObject *)inbox);
        return PyErr_NoMemory();
    }
    for (int i = 0; i < inbox->slot_count; i++) {
        Slot *slot = &inbox->slots[i];
        slot->room = (struct iovec){.iov_base = inbox->room + (ptrdiff_t)i * largest,
                                    .iov_len = (size_t)largest};
        inbox->messages[i].msg_hdr = (struct msghdr){.msg_name = &slot->sender,
                                                     .msg_iov = &slot->room,
                                                     .msg_iovlen = 1,
                                                     .msg_control = slot->notes};
        make_ready(&inbox->messages[i]);
    }
    return (PyObject *)inbox;
}

static void free_inbox(PyObject *self) {
    Inbox *inbox = (Inbox *)self;
    PyObject *type = (PyObject *)Py_TYPE(self);
    Py_XDECREF(inbox->peer);
    PyMem_Free(inbox->room);
    PyObject_Free(self);
    Py_DECREF(type);
}

int add_receive(PyObject *module) {
    static PyMethodDef methods[] = {FAST("drain", drain), {0}};
    return add_type(module, "ledbridge._native.Inbox", sizeof(Inbox), new_inbox, free_inbox,
                    methods);
}
