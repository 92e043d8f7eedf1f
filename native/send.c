/* The system calls that send a datagram. None of them waits, so none gives the GIL up: taking it
 * back from a busy thread would cost the renderer one wait for each board. */
#include "native.h"

#include <limits.h>
#include <netinet/in.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

static int take_descriptor(Call *call) {
    return (int)take_integer(call, 0, INT_MAX);
}

/* The datagram goes to the IPv4 address, or with none to where the socket is connected. */
static PyObject *send_datagram(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                               Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const int descriptor = take_descriptor(&call);
    const Array datagram = take_array(&call, 1, READ);
    const Array host = take_array(&call, 1, READ_OR_NONE);
    const uint16_t port = (uint16_t)take_integer(&call, 0, UINT16_MAX);
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(port)};
    require(&call, !host.items || host.count == sizeof address.sin_addr, "not an IPv4 address");
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    if (host.items) {
        memcpy(&address.sin_addr, host.items, sizeof address.sin_addr);
    }
    const ssize_t sent =
        sendto(descriptor, datagram.items, (size_t)datagram.count, MSG_DONTWAIT,
               host.items ? (struct sockaddr *)&address : NULL, host.items ? sizeof address : 0);
    return finish(&call, sent < 0 ? PyErr_SetFromErrno(PyExc_OSError) : Py_NewRef(Py_None));
}

/* Asks how much of the socket's buffer is taken. A system that cannot say has none. */
static PyObject *backlog(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                         Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const int descriptor = take_descriptor(&call);
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    int waiting = 0;
    return finish(&call, PyLong_FromLong(ioctl(descriptor, TIOCOUTQ, &waiting) < 0 ? 0 : waiting));
}

/* Reads and discards up to so many of the errors that Linux has queued for the socket. */
static PyObject *discard_errors(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                                Py_ssize_t given) {
    Call call;
    begin(&call, arguments, given);
    const int descriptor = take_descriptor(&call);
    const Py_ssize_t most = take_integer(&call, 0, INT_MAX);
    if (!accepted(&call)) {
        return finish(&call, NULL);
    }
    Py_ssize_t count = 0;
#ifdef MSG_ERRQUEUE
    struct msghdr nothing = {0};
    while (count < most && recvmsg(descriptor, &nothing, MSG_ERRQUEUE | MSG_DONTWAIT) >= 0) {
        count++;
    }
#endif
    return finish(&call, PyLong_FromSsize_t(count));
}

int add_send(PyObject *module) {
    static PyMethodDef functions[] = {FAST("send", send_datagram),
                                      FAST("backlog", backlog),
                                      FAST("discard_errors", discard_errors),
                                      {0}};
    return PyModule_AddFunctions(module, functions);
}
