/* The master's inner loop: steps every instance, on the FMI functions that FMPy loaded, until the next event. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

enum { THROUGH_PYTHON = 0, FMI2 = 2, FMI3 = 3 };
enum { DONE, SET_FAILED, STEP_FAILED, GET_FAILED, IMPOSSIBLE, ASKED_TO_END };
enum { OK, WARNING }; /* FMI's statuses; any higher one is a failure */

/* The layouts of these structures are repeated in loop.py. */
typedef struct {
    int64_t count, converts;
    const uint32_t *references;
    const int64_t *columns;
    const double *scale, *offset, *lowest, *highest;
    double *buffer;
} Ports;

typedef struct {
    int64_t kind;
    void *component;
    void (*set)(void), (*step)(void), (*get)(void);
    Ports in, out;
    double start_time;
    int64_t status, warned_steps;
    double *last_inputs; /* if not null, only the inputs that differ from these are set */
    uint32_t *changed;
} Slot;

typedef struct {
    Slot *slots;
    int64_t slot_count, width, driven, sequential;
    double h, *bus, *before, *trace;
    const double *table;
    volatile double *clock;
    volatile int64_t *busy;
    int64_t failed_port;
} Loop;

static bool fails(Slot *s, int status) {
    if (status == OK) return false;
    s->status = status;
    return status > WARNING;
}

/* Moves the inputs that have changed to the front of the buffer, and their references to `changed`. */
static int64_t keep_changes(Slot *s, bool all) {
    const Ports in = s->in;
    int64_t kept = 0;
    for (int64_t i = 0; i < in.count; i++) {
        const double value = in.buffer[i];
        in.buffer[kept] = value, s->changed[kept] = in.references[i];
        kept += all | (memcmp(&value, s->last_inputs + i, sizeof value) != 0);
        s->last_inputs[i] = value;
    }
    return kept;
}

/* `afresh` is for the first step after an event, which may have restored a state. */
static int step_fmi2(Slot *s, double time, double h, bool afresh) {
    typedef int (*Access)(void *, const uint32_t *, size_t, double *);
    typedef int (*Step)(void *, double, double, int);
    const Ports *in = &s->in, *out = &s->out;
    const int64_t count = s->last_inputs ? keep_changes(s, afresh) : in->count;
    const uint32_t *references = s->last_inputs ? s->changed : in->references;
    if (count && fails(s, ((Access)s->set)(s->component, references, count, in->buffer))) return SET_FAILED;
    if (fails(s, ((Step)s->step)(s->component, time, h, 1))) return STEP_FAILED;
    if (out->count && fails(s, ((Access)s->get)(s->component, out->references, out->count, out->buffer))) return GET_FAILED;
    return DONE;
}

static int step_fmi3(Slot *s, double time, double h) {
    typedef int (*Access)(void *, const uint32_t *, size_t, double *, size_t);
    typedef int (*Step)(void *, double, double, bool, bool *, bool *, bool *, double *);
    bool event = false, terminate = false, early = false;
    double reached;
    const Ports *in = &s->in, *out = &s->out;
    if (in->count && fails(s, ((Access)s->set)(s->component, in->references, in->count, in->buffer, in->count)))
        return SET_FAILED;
    if (fails(s, ((Step)s->step)(s->component, time, h, true, &event, &terminate, &early, &reached))) return STEP_FAILED;
    if (terminate) return ASKED_TO_END;
    if (out->count && fails(s, ((Access)s->get)(s->component, out->references, out->count, out->buffer, out->count)))
        return GET_FAILED;
    return DONE;
}

static void gather(const Ports *ports, const double *source) {
    const Ports in = *ports;
    if (in.converts)
        for (int64_t i = 0; i < in.count; i++) in.buffer[i] = source[in.columns[i]] * in.scale[i] + in.offset[i];
    else
        for (int64_t i = 0; i < in.count; i++) in.buffer[i] = source[in.columns[i]];
}

/* An instance's outputs have adjacent columns. Returns the first port whose value is impossible, or -1. */
static int64_t publish(const Ports *ports, double *bus) {
    const Ports out = *ports;
    double *restrict values = bus + (out.count ? out.columns[0] : 0);
    for (int64_t i = 0; i < out.count; i++) values[i] = out.buffer[i] * out.scale[i] + out.offset[i];
    for (int64_t i = 0; i < out.count; i++)
        if (!(values[i] >= out.lowest[i] && values[i] <= out.highest[i])) return i;
    return -1;
}

/* Takes `count` steps from step number `first`, reading table rows and writing trace rows from `row` on.
 * After a failure, `busy` still has the number of the instance. */
EXPORT int advance(Loop *loop, int64_t first, int64_t count, int64_t row) {
    const size_t row_bytes = loop->width * sizeof(double);
    double *bus = loop->bus;
    const double *source = loop->sequential ? bus : loop->before;
    for (int64_t n = 0; n < count; n++, row++) {
        const double time = (first + n) * loop->h;
        *loop->clock = time;
        memcpy(bus, loop->table + row * loop->driven, loop->driven * sizeof(double));
        if (!loop->sequential) memcpy(loop->before, bus, row_bytes);
        for (int64_t k = 0; k < loop->slot_count; k++) {
            Slot *slot = loop->slots + k;
            int outcome;
            *loop->busy = k + 1;
            slot->status = OK;
            gather(&slot->in, source);
            if (slot->kind == FMI2) outcome = step_fmi2(slot, slot->start_time + time, loop->h, n == 0);
            else if (slot->kind == FMI3) outcome = step_fmi3(slot, slot->start_time + time, loop->h);
            else outcome = ((int (*)(double))slot->step)(time);
            if (outcome != DONE) return outcome;
            slot->warned_steps += slot->status;
            if ((loop->failed_port = publish(&slot->out, bus)) >= 0) return IMPOSSIBLE;
        }
        memcpy(loop->trace + row * loop->width, bus, row_bytes);
    }
    *loop->busy = 0;
    return DONE;
}
