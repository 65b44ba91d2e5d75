/* `step` and `set` as built-in functions of CPython: NumPy and ctypes would add a quarter to a
 * step.
 *
 * They take what is plainly right, and return nonzero for Python to look at anything else.
 * Only the stable ABI is used, through pointers, so that no Python header has to be installed.
 */
#include "kf_linear.h"

typedef struct object object;

typedef struct { /* Py_buffer */
  const char *start;
  object *owner;
  ptrdiff_t bytes, item_size;
  int is_read_only, dimensions;
  const char *format;
  const ptrdiff_t *shape, *strides, *suboffsets;
  void *internal;
} buffer;

typedef struct { /* PyMethodDef */
  const char *name;
  object *(*function)(object *self, object *const *arguments, ptrdiff_t count);
  int flags;
  const char *doc;
} method;

enum { WITH_STRIDES_AND_FORMAT = 0x1c, FAST_CALL = 0x80, MOST_ENTRIES = 16 };

/* Filled by kfspec/runtime/native.py. */
int (*kf_PyObject_CheckBuffer)(object *);
int (*kf_PyObject_GetBuffer)(object *, buffer *, int);
void (*kf_PyBuffer_Release)(buffer *);
ptrdiff_t (*kf_PyList_Size)(object *);
object *(*kf_PyList_GetItem)(object *, ptrdiff_t);
double (*kf_PyFloat_AsDouble)(object *);
long (*kf_PyLong_AsLong)(object *);
void *(*kf_PyLong_AsVoidPtr)(object *);
object *(*kf_PyLong_FromLong)(long);
object *(*kf_PyErr_Occurred)(void);
void (*kf_PyErr_Clear)(void);
void *(*kf_PyEval_SaveThread)(void);
void (*kf_PyEval_RestoreThread)(void *);
object *kf_None;

static int read_number(object *number, double *to) {
  if (!number) return 0;
  *to = kf_PyFloat_AsDouble(number);
  return *to != -1 || !kf_PyErr_Occurred();
}

static int read_list(object *list, double *to, int size) {
  int fits = size > 0 && kf_PyList_Size(list) == size;
  for (int i = 0; fits && i < size; i++) fits = read_number(kf_PyList_GetItem(list, i), to + i);
  return fits;
}

/* A size of zero stands for a scalar. */
static int read_numbers(object *numbers, double *to, int size) {
  buffer view;
  if (!kf_PyObject_CheckBuffer(numbers))
    return size ? read_list(numbers, to, size) : read_number(numbers, to);
  if (kf_PyObject_GetBuffer(numbers, &view, WITH_STRIDES_AND_FORMAT)) return 0;
  const int fits = view.format[0] == 'd' && !view.format[1] && view.dimensions == (size > 0) &&
                   view.bytes == (ptrdiff_t)sizeof *to * (size + !size);
  const ptrdiff_t stride = view.dimensions && view.strides ? view.strides[0] : view.item_size;
  for (int i = 0; fits && i < size + !size; i++)
    memcpy(to + i, view.start + i * stride, sizeof *to);
  kf_PyBuffer_Release(&view);
  return fits;
}

static object *refuse(void) {
  kf_PyErr_Clear();
  return kf_PyLong_FromLong(KF_BAD_INPUT);
}

/* step(t, qpos, qvel), and with an estimator, the gyro and the accelerometer after those. */
static object *step(object *self, object *const *arguments, ptrdiff_t count) {
  kf_core *core = kf_PyLong_AsVoidPtr(self);
  double t;
  if (count != (kf_program.imu ? 5 : 3) || !read_numbers(arguments[0], &t, 0) ||
      !read_numbers(arguments[1], core->s + KF_AT_QPOS, KF_NQ) ||
      !read_numbers(arguments[2], core->s + KF_AT_QVEL, KF_NV))
    return refuse();
  for (int i = 3; i < count; i++)
    if (!read_numbers(arguments[i], core->s + kf_program.imu + 3 * (i - 3), 3)) return refuse();
  void *thread = kf_PyEval_SaveThread();
  const int fault = kf_program.step(core, t);
  kf_PyEval_RestoreThread(thread);
  return kf_PyLong_FromLong(fault);
}

/* set(place, size, stride, value, rate), where a stride above 1 has a rate after each value. */
static object *set(object *self, object *const *arguments, ptrdiff_t count) {
  if (count != 5) return refuse();
  const kf_core *core = kf_PyLong_AsVoidPtr(self);
  double *to = core->s + kf_PyLong_AsLong(arguments[0]);
  const int size = (int)kf_PyLong_AsLong(arguments[1]),
            stride = (int)kf_PyLong_AsLong(arguments[2]);
  double value[MOST_ENTRIES], rate[MOST_ENTRIES] = {0};
  if (size > MOST_ENTRIES || !read_numbers(arguments[3], value, size)) return refuse();
  if (arguments[4] != kf_None && (stride == 1 || !read_numbers(arguments[4], rate, size)))
    return refuse();
  for (int i = 0; i < size + !size; i++)
    if (!(fabs(value[i]) < KF_LARGEST_INPUT && fabs(rate[i]) < KF_LARGEST_INPUT)) return refuse();
  for (int i = 0; i < size + !size; i++) {
    to[i * stride] = value[i];
    if (stride > 1) to[i * stride + 1] = rate[i];
  }
  return kf_PyLong_FromLong(KF_OK);
}

method kf_step_method = {"step", step, FAST_CALL, NULL},
       kf_set_method = {"set", set, FAST_CALL, NULL};
