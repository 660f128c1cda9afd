/* The operations of loops.c on four values at once, for GCC and Clang. On x86-64 they need AVX2, and are used only
 * where the processor has it. Define NO_VECTORS to do without them, or PLAIN_VECTORS for those of other processors. */

/* GCC does not align the stack for AVX on Windows. */
#if !defined(__GNUC__) || (defined(_WIN32) && !defined(__clang__)) || defined(__i386__)
#define NO_VECTORS
#endif

#ifndef NO_VECTORS
typedef double Vector __attribute__((vector_size(32)));
typedef double Unaligned __attribute__((vector_size(32), aligned(8), may_alias));
typedef uint64_t Bits __attribute__((vector_size(32)));

#define LOAD(address) (*(const Unaligned *)(address))
#define STORE(address, x) (*(Unaligned *)(address) = (x))
#define ALL(x) ((Vector){x, x, x, x})
#define TRUTH(comparison) ((Vector)((Bits)(comparison) & BITS_OF_ONE))

#if defined(__x86_64__) && !defined(PLAIN_VECTORS)
#define VECTORISED __attribute__((target("avx2"))) static
#define INSTRUCTION(name, a, b) \
    __extension__({ Vector r; __asm__(name " %2, %1, %0" : "=x"(r) : "x"((Vector)(a)), "x"((Vector)(b))); r; })
#define V_MINIMUM(a, b) INSTRUCTION("vminpd", a, b)
#define V_MAXIMUM(a, b) INSTRUCTION("vmaxpd", a, b)
#define V_ROOT(a) __extension__({ Vector r; __asm__("vsqrtpd %1, %0" : "=x"(r) : "x"((Vector)(a))); r; })
#define BLEND(mask, a, b) __builtin_ia32_blendvpd256(b, a, (Vector)(mask))
#define EVERY(mask) (__builtin_ia32_movmskpd256((Vector)(mask)) == 15)

static int has_vectors;

__attribute__((constructor)) static void look_for_avx2(void) {
    unsigned a, b, c, d;
    __asm__("cpuid" : "=a"(a), "=b"(b), "=c"(c), "=d"(d) : "a"(1), "c"(0));
    if ((c >> 27 & 3) != 3) return; /* AVX, and a way to ask the system */
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & 6) != 6) return; /* the system saves the wide registers */
    __asm__("cpuid" : "=a"(a), "=b"(b), "=c"(c), "=d"(d) : "a"(7), "c"(0));
    has_vectors = b >> 5 & 1;
}
#else
#define VECTORISED static
#define BLEND(mask, a, b) ((Vector)(((Bits)(mask) & (Bits)(a)) | (~(Bits)(mask) & (Bits)(b))))
#define V_MINIMUM(a, b) BLEND((a) < (b), a, b)
#define V_MAXIMUM(a, b) BLEND((a) > (b), a, b)
#define V_ROOT(a) ((Vector){sqrt((a)[0]), sqrt((a)[1]), sqrt((a)[2]), sqrt((a)[3])})
#define EVERY(mask) ((mask)[0] && (mask)[1] && (mask)[2] && (mask)[3])

enum { has_vectors = 1 };
#endif

#define V_ADD(a, b) ((a) + (b))
#define V_SUBTRACT(a, b) ((a) - (b))
#define V_MULTIPLY(a, b) ((a) * (b))
#define V_DIVIDE(a, b) ((a) / (b))
#define V_LESS(a, b) TRUTH((a) < (b))
#define V_AT_MOST(a, b) TRUTH((a) <= (b))
#define V_EQUAL(a, b) TRUTH((a) == (b))
#define V_UNEQUAL(a, b) TRUTH((a) != (b))
#define V_CHOOSE(a, b, c) BLEND((a) != 0.0, b, c)
#define V_ABSOLUTE(a) ((Vector)((Bits)(a) & (UINT64_MAX >> 1)))

__attribute__((unused)) VECTORISED Vector V_LOGARITHM(Vector x) {
    const Bits bits = (Bits)x + (BITS_OF_ONE - BITS_OF_ROOT_HALF);
    /* The exponent is put into the last bits of 2^52, since AVX2 cannot convert such integers. */
    const Vector k = (Vector)((bits >> 52) | (Bits)ALL(0x1p52)) - (0x1p52 + 1023);
    const Vector f = (Vector)((bits & FRACTION_BITS) + BITS_OF_ROOT_HALF) - 1.0;
    if (EVERY(x == 1.0)) return ALL(0.0); /* as for stacks with no current */
    if (__builtin_expect(!EVERY((x >= DBL_MIN) & (x <= DBL_MAX)), 0))
        return (Vector){logarithm(x[0]), logarithm(x[1]), logarithm(x[2]), logarithm(x[3])};
    RETURN_LOGARITHM(Vector, k, f);
}
#endif
