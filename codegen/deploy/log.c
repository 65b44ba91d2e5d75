/* Records go to the standard output. In real time a thread of their own writes them, from a ring,
 * so that a slow reader or a held terminal loses records and never holds up a tick.
 * Notes then go to the standard error too, which is a pipe, so that they do not wait behind a log.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "kf_deploy.h"

#define RING_TIME 5.0        /* s of records */
#define PIPE_BYTES (1 << 20) /* the most that Linux gives without privileges */
#define NAP 10               /* ms between looks at an empty ring */

kf_record kf_now = {.margin = INFINITY};

static char *ring;
static double *gathered;
static size_t ring_bytes, signal_bytes;
static uint64_t filled, drained; /* bytes since the start; each has one writer */
static int has_ended;
static pthread_t writer;

void kf_note(const char *format, ...) {
  char line[400];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(line, sizeof line - 1, format, arguments);
  va_end(arguments);
  strcat(line, "\n");
  if (strlen(kf_now.notes) + strlen(line) < sizeof kf_now.notes) strcat(kf_now.notes, line);
  if (ring && write(STDERR_FILENO, line, strlen(line)) < 0) return; /* it is in the record too */
}

static void write_all(const void *bytes, size_t count) {
  while (count) {
    const ssize_t written = write(STDOUT_FILENO, bytes, count);
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) return; /* the reader has gone */
    bytes = (const char *)bytes + written;
    count -= written;
  }
}

static void *drain(void *unused) {
  for (;;) {
    const int is_last = __atomic_load_n(&has_ended, __ATOMIC_ACQUIRE);
    const size_t at = drained % ring_bytes,
                 waiting = __atomic_load_n(&filled, __ATOMIC_ACQUIRE) - drained;
    const size_t count = waiting < ring_bytes - at ? waiting : ring_bytes - at;
    if (!count && is_last) return unused;
    write_all(ring + at, count);
    __atomic_store_n(&drained, drained + count, __ATOMIC_RELEASE);
    if (count == waiting) poll(NULL, 0, NAP);
  }
}

const char *kf_start_log(int is_real_time, int with_signals) {
  signal_bytes = with_signals * (is_real_time ? kf_logged_count : kf_signal_count) * sizeof(double);
  if (!is_real_time) return NULL;
  fcntl(STDERR_FILENO, F_SETFL, O_NONBLOCK);
  fcntl(STDOUT_FILENO, F_SETPIPE_SZ, PIPE_BYTES);
  ring_bytes = (size_t)(RING_TIME / KFX_PERIOD + 1) * (sizeof kf_now + signal_bytes);
  if (!(ring = malloc(ring_bytes)) || !(gathered = malloc(signal_bytes + 1)))
    return "there is no memory for the log";
  memset(ring, 1, ring_bytes); /* or its pages would come one by one, during ticks */
  return pthread_create(&writer, NULL, drain, NULL) ? "the log's thread cannot start" : NULL;
}

static void put(const void *bytes, size_t count) {
  const size_t at = filled % ring_bytes, first = count < ring_bytes - at ? count : ring_bytes - at;
  memcpy(ring + at, bytes, first);
  memcpy(ring, (const char *)bytes + first, count - first);
  __atomic_store_n(&filled, filled + count, __ATOMIC_RELEASE);
}

void kf_write_record(void) {
  const size_t signals = kf_now.tick < 0 ? 0 : signal_bytes;
  if (ring &&
      filled - __atomic_load_n(&drained, __ATOMIC_ACQUIRE) + sizeof kf_now + signals > ring_bytes) {
    kf_now.unlogged += kf_now.tick >= 0; /* the notes wait for the next */
    return;
  }
  const double *all = kf_signals_of(&kf_controller);
  for (int i = 0; ring && signals && i < kf_logged_count; i++) gathered[i] = all[kf_logged[i]];
  (ring ? put : write_all)(&kf_now, sizeof kf_now);
  (ring ? put : write_all)(ring ? gathered : all, signals);
  memset(kf_now.notes, 0, sizeof kf_now.notes);
}

/* The last record has the counts, and is never lost. */
void kf_end_log(void) {
  __atomic_store_n(&has_ended, 1, __ATOMIC_RELEASE);
  if (ring) pthread_join(writer, NULL);
  kf_now.tick = -1;
  write_all(&kf_now, sizeof kf_now);
}
