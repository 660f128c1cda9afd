/* A minimal FMI 2 importer with no Python.
 * Usage: host LIBRARY GUID VARIABLES [REFERENCE VALUE]...  Prints every variable after an hour. */
#include <dlfcn.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2FunctionTypes.h"

#define CALL(name, ...) ((name##TYPE *)dlsym(library, #name))(__VA_ARGS__)
#define CHECK(condition) \
    if (!(condition)) return fprintf(stderr, "line %d: %s\n", __LINE__, #condition), 1
#define OK(...) CHECK(CALL(__VA_ARGS__) == fmi2OK)
#define REFUSED(...) \
    logged = 0;      \
    CHECK(CALL(__VA_ARGS__) == fmi2Error && logged)

static void *library;
static int logged;

static void logger(fmi2ComponentEnvironment e, fmi2String name, fmi2Status s, fmi2String category, fmi2String text, ...) {
    logged++;
}

static int begin(fmi2Component c, int count, char **settings) {
    OK(fmi2SetupExperiment, c, 0, 0, 0, 0, 0);
    OK(fmi2EnterInitializationMode, c);
    for (int i = 0; i + 1 < count; i += 2) {
        fmi2ValueReference reference = atoi(settings[i]);
        double value = atof(settings[i + 1]);
        OK(fmi2SetReal, c, &reference, 1, &value);
    }
    OK(fmi2ExitInitializationMode, c);
    return 0;
}

int main(int argc, char **argv) {
    const fmi2CallbackFunctions callbacks = {logger, calloc, free, NULL, NULL};
    const size_t n = atoi(argv[3]);
    fmi2ValueReference all[n], beyond = n;
    double first[n], second[n], not_a_number = NAN;
    for (size_t i = 0; i < n; i++) all[i] = i;
    for (int load = 0; load < 2; load++) {
        fmi2FMUstate state = NULL, copy = NULL;
        size_t size;
        CHECK((library = dlopen(argv[1], RTLD_NOW)));
        CHECK(!dlsym(library, "Py_Initialize"));
        CHECK(!CALL(fmi2Instantiate, "x", fmi2CoSimulation, "wrong", "", &callbacks, 0, 0));
        fmi2Component a = CALL(fmi2Instantiate, "a", fmi2CoSimulation, argv[2], "", &callbacks, 0, 0);
        fmi2Component b = CALL(fmi2Instantiate, "b", fmi2CoSimulation, argv[2], "", &callbacks, 0, 0);
        CHECK(a && b && !begin(a, argc - 4, argv + 4));
        REFUSED(fmi2DoStep, b, 0, 15, 1);
        REFUSED(fmi2GetReal, b, &beyond, 1, first);
        REFUSED(fmi2SetReal, b, all, 1, &not_a_number);
        REFUSED(fmi2SetReal, b, all, 1, NULL);
        OK(fmi2Reset, b);
        CHECK(!begin(b, 0, NULL));
        REFUSED(fmi2DoStep, b, 0, -15, 1);
        for (int step = 0; step < 120; step++) OK(fmi2DoStep, a, 15.0 * step, 15, 1);
        OK(fmi2GetFMUstate, a, &state);
        OK(fmi2SerializedFMUstateSize, a, state, &size);
        char *bytes = malloc(size);
        OK(fmi2SerializeFMUstate, a, state, bytes, size);
        REFUSED(fmi2DeSerializeFMUstate, b, bytes, size - 1, &copy);
        OK(fmi2DeSerializeFMUstate, b, bytes, size, &copy);
        OK(fmi2SetFMUstate, b, copy);
        for (int step = 120; step < 240; step++) {
            OK(fmi2DoStep, a, 15.0 * step, 15, 1);
            OK(fmi2DoStep, b, 15.0 * step, 15, 1);
        }
        OK(fmi2GetReal, a, all, n, first);
        OK(fmi2GetReal, b, all, n, second);
        CHECK(!memcmp(first, second, sizeof first));
        OK(fmi2FreeFMUstate, a, &state);
        OK(fmi2FreeFMUstate, b, &copy);
        OK(fmi2Terminate, a);
        REFUSED(fmi2DoStep, a, 3600, 15, 1);
        CALL(fmi2FreeInstance, a);
        CALL(fmi2FreeInstance, b);
        free(bytes);
        CHECK(!dlclose(library));
    }
    for (size_t i = 0; i < n; i++) printf("%.17g\n", first[i]);
    return 0;
}
