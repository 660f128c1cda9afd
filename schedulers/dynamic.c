/* Exact dynamic programme for the commitment problem on counts of stacks. See dynamic.py for the arguments.
 * A state is (on, producing), stored at on * (n + 1) + producing. */
#include <math.h>
#include <stdint.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

#define TOLERANCE 1e-7
#define TIE 1e-9
#define LESS(a, b) ((a) < (b) ? (a) : (b))
#define MORE(a, b) ((a) > (b) ? (a) : (b))

typedef struct {
    int64_t n, length, line_count;
    double power_min, power_standby, hours, stop_cost, resume_cost;
    const double *lines, *budget, *draw, *price, *start_cost, *hydrogen_price;
    const double *best_power; /* per interval: the power at which one stack earns most */
} Problem;

/* The cost of running an interval, with the best power that `capacity` and the budget allow. */
static double running_cost(const Problem *q, int k, int producing, int standby, double capacity, double *power) {
    const double waiting = standby * q->power_standby, room = (q->budget[k] - waiting) / q->draw[k];
    double hydrogen = INFINITY;
    if (room < producing * q->power_min - TOLERANCE * (producing > 0)) return INFINITY;
    *power = LESS(LESS(room, capacity), producing * q->best_power[k]);
    for (int m = 0; m < q->line_count; m++)
        hydrogen = LESS(hydrogen, q->lines[2 * m] * *power + q->lines[2 * m + 1] * producing);
    return (q->price[k] * (q->draw[k] * *power + waiting) - q->hydrogen_price[k] * hydrogen) * q->hours;
}

/* Stacks that start can produce at once; any further new producer comes from standby. */
static double switching_cost(const Problem *q, int k, int on, int producing, int next_on, int next_producing) {
    const int starts = MORE(next_on - on, 0), stops = MORE(on - next_on, 0);
    return starts * q->start_cost[k] + stops * q->stop_cost + MORE(next_producing - producing - starts, 0) * q->resume_cost;
}

/* future[state before interval k] from total[state in interval k], as the cheapest chain of single moves. */
static void step_back(const Problem *q, int k, const double *total, double *future) {
    const int n = q->n, w = n + 1;
    const double start = q->start_cost[k];
    for (int on = 0; on <= n; on++) { /* within a row: to standby for nothing, back at the cost of resuming */
        double *row = future + on * w;
        row[0] = total[on * w];
        for (int p = 1; p <= on; p++) row[p] = LESS(total[on * w + p], row[p - 1]);
        for (int p = on - 1; p >= 0; p--) row[p] = LESS(row[p], row[p + 1] + q->resume_cost);
    }
    for (int on = n - 1; on >= 0; on--) /* start a stack */
        for (int p = 0; p <= on; p++) future[on * w + p] = LESS(future[on * w + p], future[(on + 1) * w + p + 1] + start);
    for (int on = 1; on <= n; on++) /* stop one, from standby if there is any */
        for (int p = 0; p <= on; p++)
            future[on * w + p] = LESS(future[on * w + p], future[(on - 1) * w + LESS(p, on - 1)] + q->stop_cost);
}

/* Fills totals[k] for k >= 1, the cost from a state in interval k to the end, and future, that after interval 0. */
EXPORT void backward(const Problem *q, double *totals, double *future) {
    const int n = q->n, w = n + 1;
    double power;
    for (int i = 0; i < w * w; i++) future[i] = 0;
    for (int k = q->length - 1; k > 0; k--) {
        double *total = totals + (int64_t)k * w * w;
        for (int on = 0; on <= n; on++)
            for (int p = 0; p <= on; p++)
                total[on * w + p] = future[on * w + p] + running_cost(q, k, p, on - p, INFINITY, &power);
        step_back(q, k, total, future);
    }
}

/* Chooses the first interval among real stacks. capacity[state][j] is what the best j stacks in a state can take, and
 * able[state] is how many of them can produce at all. States are idle, standby, production. Returns the cost. */
EXPORT double first_interval(const Problem *q, const double *future, int64_t was_on, const int64_t *able,
                             const double *capacity, int64_t *sources, int64_t *on_out, int64_t *producing, double *powers) {
    const int n = q->n, w = n + 1;
    double best = INFINITY, power = 0;
    for (int started = 0; started <= able[0]; started++)
        for (int resumed = 0; resumed <= able[1]; resumed++)
            for (int kept = able[2]; kept >= 0; kept--) {
                const int p = started + resumed + kept;
                const double most = capacity[started] + capacity[w + resumed] + capacity[2 * w + kept];
                for (int on = p; on <= n; on++) {
                    const int starts = MORE(on - was_on, started), stops = was_on + starts - on;
                    double cost = future[on * w + p] + starts * q->start_cost[0] + stops * q->stop_cost + resumed * q->resume_cost;
                    cost += running_cost(q, 0, p, on - p, most, &power);
                    if (cost < best - TIE) {
                        best = cost;
                        sources[0] = started, sources[1] = resumed, sources[2] = kept;
                        on_out[0] = on, producing[0] = p, powers[0] = power;
                    }
                }
            }
    return best;
}

/* Follows the optimal path from the first interval's state. */
EXPORT void forward(const Problem *q, const double *totals, int64_t *on_out, int64_t *producing, double *powers) {
    const int n = q->n, w = n + 1;
    for (int k = 1; k < q->length; k++) {
        const double *total = totals + (int64_t)k * w * w;
        double best = INFINITY;
        for (int on = 0; on <= n; on++)
            for (int p = 0; p <= on; p++) {
                const double cost = total[on * w + p] + switching_cost(q, k, on_out[k - 1], producing[k - 1], on, p);
                if (cost < best - TIE) best = cost, on_out[k] = on, producing[k] = p;
            }
        running_cost(q, k, producing[k], on_out[k] - producing[k], INFINITY, powers + k);
    }
}
