/* An FMI 3 hall without radiators, in degC and kW. Its five inputs are one array, and it moves by whole minutes. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fmi3Functions.h"

typedef struct { double in[5], air, UA, zones, is_configuring; } Hall; /* outside, supply, water, gains, damper */

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
    fmi3Boolean logging, fmi3Boolean events, fmi3Boolean early, const fmi3ValueReference required[], size_t count,
    fmi3InstanceEnvironment environment, fmi3LogMessageCallback log, fmi3IntermediateUpdateCallback update) {
    Hall *hall = calloc(1, sizeof *hall);
    hall->air = 4.85;
    hall->zones = 1;
    return hall;
}
void fmi3FreeInstance(fmi3Instance hall) { free(hall); }
fmi3Status fmi3EnterInitializationMode(fmi3Instance hall, fmi3Boolean a, fmi3Float64 b, fmi3Float64 c, fmi3Boolean d, fmi3Float64 e) { return fmi3OK; }
fmi3Status fmi3ExitInitializationMode(fmi3Instance hall) { return fmi3OK; }
fmi3Status fmi3Terminate(fmi3Instance hall) { return fmi3OK; }

fmi3Status fmi3EnterConfigurationMode(fmi3Instance hall) { return ((Hall *)hall)->is_configuring = 1, fmi3OK; }
fmi3Status fmi3ExitConfigurationMode(fmi3Instance hall) { return ((Hall *)hall)->is_configuring = 0, fmi3OK; }
fmi3Status fmi3SetUInt64(fmi3Instance hall, const fmi3ValueReference r[], size_t n, const fmi3UInt64 values[], size_t m) {
    ((Hall *)hall)->zones = *values;
    return ((Hall *)hall)->is_configuring ? fmi3OK : fmi3Error;
}

/* References 0 to 4 are the inputs one by one, 5 the air, 6 UA, and 7 all inputs. */
static void copy(double *hall, const fmi3ValueReference *references, size_t count, double *values, int inward) {
    for (size_t i = 0; i < count; i++) {
        const size_t length = references[i] == 7 ? 5 : 1;
        double *own = hall + references[i] % 7;
        memcpy(inward ? own : values, inward ? values : own, length * sizeof *own);
        values += length;
    }
}
fmi3Status fmi3SetFloat64(fmi3Instance hall, const fmi3ValueReference r[], size_t n, const fmi3Float64 values[], size_t m) {
    copy(hall, r, n, (double *)values, 1);
    return fmi3OK;
}
fmi3Status fmi3GetFloat64(fmi3Instance hall, const fmi3ValueReference r[], size_t n, fmi3Float64 values[], size_t m) {
    copy(hall, r, n, values, 0);
    return fmi3OK;
}
fmi3Status fmi3DoStep(fmi3Instance instance, fmi3Float64 time, fmi3Float64 h, fmi3Boolean final, fmi3Boolean *event,
    fmi3Boolean *terminate, fmi3Boolean *early, fmi3Float64 *reached) {
    Hall *hall = instance;
    hall->air = hall->in[0] + (hall->air - hall->in[0]) * exp(-60 * floor(h / 60) * hall->UA * hall->zones / 1e9);
    *event = *terminate = *early = 0;
    return fmi3OK;
}
