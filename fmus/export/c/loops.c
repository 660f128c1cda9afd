/* Evaluates a table of loops, each of which does one operation along stretches of a work array. Any C compiler can
 * build this, and it gives the same bits as the code on vectors. */

enum {
    END, TWICE, PICK, ADD, SUBTRACT, MULTIPLY, DIVIDE, MINIMUM, MAXIMUM, LESS, AT_MOST, EQUAL, UNEQUAL, CHOOSE,
    ABSOLUTE, ROOT, LOGARITHM, EXP_LESS_ONE, POWER
};

typedef struct {
    int operation, length, target, a, b, c;
    unsigned char a_by, b_by, c_by; /* 2, or 0 for an operand that is one value, written twice */
} Loop;

typedef struct {
    int constant_count, result_count;
    const double *constants;
    const int *picks; /* places in the work array: first those of the results, then those that PICK gathers */
    const Loop *loops;
} Function;

/* Two at a time, which compilers turn into the vector instructions that every 64-bit processor has. */
#define ALONG(formula)                                                    \
    for (; i + 1 < length; i += 2, as += a_by, bs += b_by, cs += c_by) { \
        double a = as[0], b = bs[0], c = cs[0], first = (formula);        \
        a = as[1], b = bs[1], c = cs[1];                                  \
        target[i + 1] = (formula), target[i] = first;                     \
        (void)b, (void)c;                                                 \
    }                                                                     \
    if (i < length) {                                                     \
        const double a = *as, b = *bs, c = *cs;                           \
        target[i] = (formula);                                            \
        (void)b, (void)c;                                                 \
    }                                                                     \
    break

/* `work` begins with the arguments, of which there are so many. */
static void run_loops(const Function *function, double *work, int arguments, double *result) {
    const Loop *loop;
    memcpy(work + arguments, function->constants, function->constant_count * sizeof(double));
    for (loop = function->loops; loop->operation != END; loop++) {
        const double *as = work + (loop->operation == PICK ? 0 : loop->a), *bs = work + loop->b, *cs = work + loop->c;
        double *target = work + loop->target;
        const int length = loop->length, a_by = loop->a_by, b_by = loop->b_by, c_by = loop->c_by;
        int i = 0;
        switch (loop->operation) {
        case TWICE:
            target[0] = target[1] = *as;
            break;
        case PICK:
            for (; i < length; i++) target[i] = work[function->picks[loop->a + i]];
            break;
        case ADD: ALONG(a + b);
        case SUBTRACT: ALONG(a - b);
        case MULTIPLY: ALONG(a * b);
        case DIVIDE: ALONG(a / b);
        case MINIMUM: ALONG(a < b ? a : b);
        case MAXIMUM: ALONG(a > b ? a : b);
        case LESS: ALONG(a < b ? 1.0 : 0.0);
        case AT_MOST: ALONG(a <= b ? 1.0 : 0.0);
        case EQUAL: ALONG(a == b ? 1.0 : 0.0);
        case UNEQUAL: ALONG(a != b ? 1.0 : 0.0);
        case CHOOSE: ALONG(a != 0 ? b : c);
        case ABSOLUTE: ALONG(fabs(a));
        case ROOT: ALONG(sqrt(a));
        case LOGARITHM: ALONG(logarithm(a));
        case EXP_LESS_ONE: ALONG(exp_less_one(a));
        case POWER: ALONG(power(a, b));
        }
    }
    for (int i = 0; i < function->result_count; i++) result[i] = work[function->picks[i]];
}
