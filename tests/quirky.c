/* An FMI 2 clock, x' = 1, that misbehaves from x = 600 on as its parameter `quirk` says. It has only the functions that
 * a run needs. The reals are x, its derivative, quirk, and the start and stop times that it was told. */
#include <stdlib.h>
#include <unistd.h>

#include "fmi2Functions.h"

enum { X, RATE, QUIRK, START, STOP };
enum { WARNS = 1, WARNS_SILENTLY, FAILS_SILENTLY, DISCARDS_ONCE, FAILS, HANGS };
typedef struct { double v[5]; int discarded; fmi2CallbackFunctions host; } Clock;

static fmi2Status say(Clock *clock, fmi2Status status, const char *format) {
    clock->host.logger(clock->host.componentEnvironment, "any name", status, "all", format, clock->v[X]);
    return status;
}

static fmi2Status behave(Clock *clock) {
    const int quirk = clock->v[QUIRK];
    if (quirk == FAILS_SILENTLY && clock->v[X] == 0) return say(clock, fmi2Warning, "an early remark");
    if (clock->v[X] < 600) return fmi2OK;
    if (quirk == HANGS) sleep(120);
    if (quirk == WARNS) return say(clock, fmi2Warning, "extrapolating at x = %g");
    if (quirk == FAILS) return say(clock, fmi2Error, "no solution");
    if (quirk == DISCARDS_ONCE) return clock->discarded++ ? fmi2OK : fmi2Discard;
    return quirk == WARNS_SILENTLY ? fmi2Warning : quirk == FAILS_SILENTLY ? fmi2Error : fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *host, fmi2Boolean visible, fmi2Boolean logging) {
    Clock *clock = calloc(1, sizeof *clock);
    clock->host = *host;
    return clock;
}
fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean a, double b, double start, fmi2Boolean has_stop, double stop) {
    ((double *)c)[QUIRK] = 0; /* as 20-sim's FMUs forget their parameters */
    ((double *)c)[START] = start;
    ((double *)c)[STOP] = has_stop ? stop : -1;
    return fmi2OK;
}
fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference r[], size_t n, double x[]) {
    while (n--) x[n] = ((double *)c)[r[n]];
    return fmi2OK;
}
fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference r[], size_t n, const double x[]) {
    while (n--) ((double *)c)[r[n]] = x[n];
    return fmi2OK;
}
fmi2Status fmi2DoStep(fmi2Component c, double time, double h, fmi2Boolean final) {
    const fmi2Status status = behave(c);
    *(double *)c += h;
    return status;
}
fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) { return say(c, fmi2Error, "no room for a state"); }
fmi2Status fmi2GetDerivatives(fmi2Component c, double rate[], size_t n) { return *rate = 1, behave(c); }
fmi2Status fmi2GetContinuousStates(fmi2Component c, double x[], size_t n) { return *x = *(double *)c, fmi2OK; }
fmi2Status fmi2SetContinuousStates(fmi2Component c, const double x[], size_t n) { return *(double *)c = *x, fmi2OK; }
fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, double x[], size_t n) { return *x = 1, fmi2OK; }
fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) { return *info = (fmi2EventInfo){0}, fmi2OK; }
fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean a, fmi2Boolean *event, fmi2Boolean *end) { return *event = *end = 0; }
fmi2Status fmi2SetTime(fmi2Component c, double time) { return fmi2OK; }
fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2EnterEventMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) { return fmi2OK; }
