/* Logarithm, exponential and power from the four basic operations. Those of the C library pick their code by the
 * processor, and so round differently from one machine to the next. Unusual arguments are left to them. */
#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#define LN2_HEAD 0x1.62e42fefp-1 /* so short that its product with an exponent is exact */
#define LN2_TAIL 0x1.473de6af278edp-34
#define BITS_OF_ROOT_HALF UINT64_C(0x3fe6a09e667f3bcd)
#define BITS_OF_ONE UINT64_C(0x3ff0000000000000)
#define FRACTION_BITS UINT64_C(0x000fffffffffffff)

/* ln(2^k (1 + f)), for 1 + f within a factor of sqrt(2) of 1, by the series of 2 artanh(s). For doubles and vectors. */
#define RETURN_LOGARITHM(Type, k, f)                                                                            \
    const Type s = f / (2.0 + f), z = s * s, z2 = z * z, z4 = z2 * z2;                                          \
    const Type low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));                                \
    const Type high = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17));                           \
    const Type rest = (z * low + (z * z4) * high) + (z * (z4 * z4)) * (2.0 / 19 + z * (2.0 / 21));              \
    return (k * LN2_HEAD + f) + (k * LN2_TAIL - s * (f - rest))

static inline double logarithm(double x) {
    uint64_t bits;
    double k, f;
    if (!(x >= DBL_MIN && x <= DBL_MAX)) return log(x);
    memcpy(&bits, &x, sizeof bits);
    bits += BITS_OF_ONE - BITS_OF_ROOT_HALF;
    k = (double)(int)(bits >> 52) - 1023.0;
    bits = (bits & FRACTION_BITS) + BITS_OF_ROOT_HALF;
    memcpy(&f, &bits, sizeof f);
    f -= 1.0;
    RETURN_LOGARITHM(double, k, f);
}

/* e^r - 1 for r within ln(2) / 2 of 0, by its series. */
static inline double small_exp_less_one(double r) {
    const double r2 = r * r, r4 = r2 * r2;
    const double low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    const double middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    const double high = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800.0));
    return r + r2 * (low + r4 * (middle + r4 * high));
}

/* e^x - subtracted */
static inline double exp_less(double x, double subtracted) {
    uint64_t bits;
    double scale;
    int k;
    if (!(fabs(x) < 700)) return exp(x) - subtracted;
    k = (int)(x * (1 / LN2_HEAD) + (x < 0 ? -0.5 : 0.5));
    bits = (uint64_t)(k + 1023) << 52;
    memcpy(&scale, &bits, sizeof scale);
    return (scale - subtracted) + scale * small_exp_less_one((x - k * LN2_HEAD) - k * LN2_TAIL);
}

static inline double exp_less_one(double x) { return exp_less(x, 1); }

static inline double power(double x, double y) {
    return x >= DBL_MIN && x <= DBL_MAX ? exp_less(y * logarithm(x), 0) : pow(x, y);
}
