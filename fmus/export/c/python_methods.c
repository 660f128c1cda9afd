/* The three methods that pythonfmu calls in every step, as built-in functions, which cost far less than methods in
 * Python. They take the usual calls, and hand any other to the class's own. Python's headers are not needed: the class
 * passes in these functions of the stable ABI. */
#include <stddef.h>

#include "kernel.c"

typedef struct Object Object;
typedef Object *Method(Object *bound, Object *const *arguments, ptrdiff_t count);
typedef struct {
    const char *name;
    Method *method;
    int flags;
    const char *documentation;
} MethodDefinition;
enum { FAST_CALL = 0x80 };

/* In the order of API in python_slave.py. */
static struct {
    ptrdiff_t (*list_size)(Object *);
    Object *(*list_item)(Object *, ptrdiff_t);
    Object *(*new_list)(ptrdiff_t);
    int (*set_list_item)(Object *, ptrdiff_t, Object *);
    Object *(*tuple_item)(Object *, ptrdiff_t);
    long (*as_long)(Object *);
    void *(*as_pointer)(Object *);
    double (*as_double)(Object *);
    Object *(*new_float)(double);
    Object *(*new_bool)(long);
    Object *(*call)(Object *, ...);
    Object *(*new_function)(MethodDefinition *, Object *, Object *);
} python;

/* `bound` is a tuple: the address of the values, and the class's own method. */
static double *values_of(Object *bound) { return python.as_pointer(python.tuple_item(bound, 0)); }

static Object *do_step(Object *bound, Object *const *arguments, ptrdiff_t count) {
    (void)count;
    return python.new_bool(!kernel_step(values_of(bound), python.as_double(arguments[0]), python.as_double(arguments[1])));
}

static Object *get_real(Object *bound, Object *const *arguments, ptrdiff_t count) {
    const double *v = values_of(bound);
    const ptrdiff_t length = python.list_size(arguments[0]);
    Object *values;
    (void)count;
    for (ptrdiff_t i = 0; i < length; i++) {
        const long reference = python.as_long(python.list_item(arguments[0], i));
        if (reference < 0 || reference >= N_VARIABLES) return python.call(python.tuple_item(bound, 1), arguments[0], NULL);
    }
    if (!(values = python.new_list(length))) return NULL;
    for (ptrdiff_t i = 0; i < length; i++)
        python.set_list_item(values, i, python.new_float(v[python.as_long(python.list_item(arguments[0], i))]));
    return values;
}

static Object *set_real(Object *bound, Object *const *arguments, ptrdiff_t count) {
    double *v = values_of(bound);
    const ptrdiff_t length = python.list_size(arguments[0]);
    (void)count;
    for (ptrdiff_t i = 0; i < length; i++) {
        const long reference = python.as_long(python.list_item(arguments[0], i));
        if (reference < N_PARAMETERS || reference >= N_SETTABLE)
            return python.call(python.tuple_item(bound, 1), arguments[0], arguments[1], NULL);
        v[reference] = python.as_double(python.list_item(arguments[1], i));
    }
    return python.new_bool(1);
}

/* In the order of IN_EVERY_STEP in python_slave.py. */
static MethodDefinition methods[] = {
    {"do_step", do_step, FAST_CALL, NULL},
    {"get_real", get_real, FAST_CALL, NULL},
    {"set_real", set_real, FAST_CALL, NULL},
};

KERNEL_API Object *kernel_method(const void *api, int number, Object *bound) {
    memcpy(&python, api, sizeof python);
    return python.new_function(methods + number, bound, NULL);
}
