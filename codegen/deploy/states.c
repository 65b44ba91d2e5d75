/* Keeps the newest sound state. A packet that was harmed on its way counts as lost; one in which
 * the robot itself gives nonsense is a fault. */
#include <math.h>
#include <stdio.h>

#include "kf_deploy.h"

/* No sensor reads as much as these. */
#define FASTEST 1e3 /* rad/s or m/s */
#define HARDEST 1e4 /* m/s² */
#define FULLEST_CHANNEL 1.5
#define QUATERNION_SLACK 0.1

kf_stream kf_states = {.heard = -INFINITY};

static const char *last_dropped; /* since the last sound state: why it is the last */

static int are_within(const double *numbers, int count, double bound) {
  for (int i = 0; i < count; i++)
    if (!(fabs(numbers[i]) <= bound)) return 0;
  return 1;
}

static const char *nonsense_in(const kf_state *state) {
  static char message[200];
  for (int i = 0; i < KFX_NQ; i++) {
    const kf_encoder *encoder = kf_encoders + i;
    const double q = state->position[encoder->slot], v = state->velocity[encoder->slot];
    if (q >= encoder->lowest && q <= encoder->highest && fabs(v) <= FASTEST) continue;
    snprintf(message, sizeof message, "corrupt data: `%s` reads %g, at a speed of %g",
             kfx_joints[i].name, q, v);
    return message;
  }
  const double *r = state->orientation, norm = hypot(hypot(r[0], r[1]), hypot(r[2], r[3]));
  if (!are_within(state->gyro, 3, FASTEST) || !are_within(state->accelerometer, 3, HARDEST) ||
      !(fabs(norm - 1) < QUATERNION_SLACK))
    return "corrupt data from the IMU";
  return are_within(state->channel, KF_CHANNELS, FULLEST_CHANNEL) ? NULL
                                                                  : "corrupt data from the gamepad";
}

const kf_state *kf_fresh_state(double now) {
  return now - kf_states.heard <= kf_timeout ? &kf_states.latest : NULL;
}

static const char *silence(void) {
  if (last_dropped) return last_dropped;
  return isfinite(kf_states.heard) ? "stale data: the robot is silent"
                                   : "the robot has not been heard";
}

void kf_take_state(kf_receipt receipt, const kf_state *state, double now) {
  kf_stream *stream = &kf_states;
  if (receipt == KF_GARBLED) {
    kf_now.garbled++;
    last_dropped = "corrupt data: the robot's packets have a wrong length or checksum";
    return;
  }
  /* After a silence the counter may have wrapped, or started again. */
  const int is_first = !isfinite(stream->heard), is_resuming = !kf_fresh_state(now);
  int64_t counts = (state->count - stream->latest.count) & kf_link.last_count;
  if (!is_first && (counts == 0 || (!is_resuming && counts > kf_link.last_count / 2))) {
    ++*(counts == 0 ? &kf_now.repeated : &kf_now.late);
    last_dropped = "stale data: the robot's packets are repeated or late";
    return;
  }
  const char *fault = state->fault ? state->fault : nonsense_in(state);
  if (fault) {
    stream->fault = last_dropped = fault;
    return;
  }
  if (is_resuming) counts = is_first ? 0 : llround((now - stream->heard) / kf_link.period);
  if (counts * kf_link.period > kf_timeout + kf_link.period / 2) {
    stream->fault = is_resuming ? silence() : "stale data: the robot's clock has jumped";
    stream->samples = 0;
  }
  kf_now.received++;
  kf_now.lost += counts > 0 ? counts - 1 : 0;
  stream->clock += counts;
  stream->latest = *state;
  stream->heard = now;
  last_dropped = NULL;
  stream->samples++;
  for (int i = 0; i < 3; i++)
    stream->specific_force[i] +=
        (state->accelerometer[i] - stream->specific_force[i]) / stream->samples;
}

const char *kf_stream_trouble(double now) {
  if (kf_states.fault) return kf_states.fault;
  if (!kf_fresh_state(now)) return silence();
  return kf_states.latest.round_trip > kf_timeout ? "stale data: commands do not reach the robot"
                                                  : NULL;
}
