/* Steps a traced model. Both kinds of FMU call this. `v` holds every variable, indexed by value reference. */
#include "elementary.c"
#include "loops.c"
#include "vectors.c"

#include "variables.h"
#include "equations.h"

#ifndef KERNEL_API
#ifdef _WIN32
#define KERNEL_API __declspec(dllexport)
#else
#define KERNEL_API __attribute__((visibility("default")))
#endif
#endif

#define N_COMPUTED (N_VARIABLES - N_SETTABLE)
#define MOST_SUBSTEPS 1e9

static void run(const Function *function, const double *v, double time, double h, double *result) {
    double work[N_WORK];
    memcpy(work, v, N_VARIABLES * sizeof(double));
    work[N_VARIABLES] = time, work[N_VARIABLES + 1] = h;
    run_loops(function, work, N_VARIABLES + 2, result);
}

static void evaluate(const Function *function, const double *v, double time, double h, double *result) {
#ifdef UNROLLED
    if (has_vectors && function != &traced_initialise) {
        (function == &traced_step ? unrolled_step : unrolled_longest_step)(v, time, h, result);
        return;
    }
#endif
    run(function, v, time, h, result);
}

static void update(const Function *function, double *v, double time, double h) {
    double result[N_COMPUTED];
    evaluate(function, v, time, h, result);
    memcpy(v + N_SETTABLE, result, sizeof result);
}

KERNEL_API void kernel_initialise(double *v) { update(&traced_initialise, v, 0, 0); }

/* Advances by h, in as many equal substeps as the model needs. Returns 0, or 1 if it cannot take such a step. */
KERNEL_API int kernel_step(double *v, double time, double h) {
    double longest, count, done, sums[N_COMPUTED];
    int i;
    evaluate(&traced_longest_step, v, time, h, &longest);
    count = ceil(h / longest - 1e-9);
    if (!(h > 0 && longest > 0 && count <= MOST_SUBSTEPS)) return 1;
    if (count <= 1) {
        update(&traced_step, v, time, h);
        return 0;
    }
    memset(sums, 0, sizeof sums);
    for (done = 0; done < count; done++) {
        update(&traced_step, v, time + done * (h / count), h / count);
        for (i = 0; i < N_COMPUTED; i++) sums[i] += v[N_SETTABLE + i];
    }
    for (i = 0; i < N_COMPUTED; i++)
        if (variables[N_SETTABLE + i].mean) v[N_SETTABLE + i] = sums[i] / count;
    return 0;
}
