/* The master's inner loop: steps every instance, on the FMI functions that FMPy loaded, until the next event. */
#include <math.h>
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
enum { DONE, SET_FAILED, STEP_FAILED, GET_FAILED, NOT_FINITE };
enum { WORST_ACCEPTED_STATUS = 1 }; /* a warning */

/* The layouts of these structures are repeated in loop.py. */
typedef struct {
    int64_t count;
    const uint32_t *references;
    const int64_t *columns;
    const double *scale, *offset;
    double *buffer;
} Ports;

typedef struct {
    int64_t kind;
    void *component;
    void (*set)(void), (*step)(void), (*get)(void);
    Ports in, out;
} Slot;

typedef struct {
    Slot *slots;
    int64_t slot_count, width, driven, sequential;
    double h, *bus, *before, *trace;
    const double *table;
    volatile double *clock;
    int64_t failed_slot, failed_port;
} Loop;

static int step_fmi2(const Slot *s, double time, double h) {
    typedef int (*Access)(void *, const uint32_t *, size_t, double *);
    typedef int (*Step)(void *, double, double, int);
    if (s->in.count && ((Access)s->set)(s->component, s->in.references, s->in.count, s->in.buffer) > WORST_ACCEPTED_STATUS)
        return SET_FAILED;
    if (((Step)s->step)(s->component, time, h, 1) > WORST_ACCEPTED_STATUS) return STEP_FAILED;
    if (s->out.count && ((Access)s->get)(s->component, s->out.references, s->out.count, s->out.buffer) > WORST_ACCEPTED_STATUS)
        return GET_FAILED;
    return DONE;
}

static int step_fmi3(const Slot *s, double time, double h) {
    typedef int (*Access)(void *, const uint32_t *, size_t, double *, size_t);
    typedef int (*Step)(void *, double, double, bool, bool *, bool *, bool *, double *);
    bool event = false, terminate = false, early = false;
    double reached;
    const Ports *in = &s->in, *out = &s->out;
    if (in->count && ((Access)s->set)(s->component, in->references, in->count, in->buffer, in->count) > WORST_ACCEPTED_STATUS)
        return SET_FAILED;
    if (((Step)s->step)(s->component, time, h, true, &event, &terminate, &early, &reached) > WORST_ACCEPTED_STATUS || terminate)
        return STEP_FAILED;
    if (out->count && ((Access)s->get)(s->component, out->references, out->count, out->buffer, out->count) > WORST_ACCEPTED_STATUS)
        return GET_FAILED;
    return DONE;
}

/* Takes `count` steps from step number `first`, reading table rows and writing trace rows from `row` on. */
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
            const Slot *slot = loop->slots + k;
            const Ports in = slot->in, out = slot->out;
            int outcome;
            loop->failed_slot = k;
            for (int64_t i = 0; i < in.count; i++) in.buffer[i] = source[in.columns[i]] * in.scale[i] + in.offset[i];
            if (slot->kind == FMI2) outcome = step_fmi2(slot, time, loop->h);
            else if (slot->kind == FMI3) outcome = step_fmi3(slot, time, loop->h);
            else outcome = ((int (*)(double))slot->step)(time);
            if (outcome != DONE) return outcome;
            for (int64_t i = 0; i < out.count; i++) {
                if (!isfinite(out.buffer[i])) {
                    loop->failed_port = i;
                    return NOT_FINITE;
                }
                bus[out.columns[i]] = out.buffer[i] * out.scale[i] + out.offset[i];
            }
        }
        memcpy(loop->trace + row * loop->width, bus, row_bytes);
    }
    return DONE;
}
