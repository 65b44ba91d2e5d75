#include "adapter.h"

#include <math.h>
#include <string.h>

#if !WALK_ESTIMATES
#error "export a spec with `control: {state: estimated}`"
#endif

#define DEGREE (3.14159265358979323846 / 180)
#define STALE 0.02        /* s between observations */
#define DAMPING_SHARE 0.2 /* of a drive's limit, as Agility advises */
#define LEAST_UPRIGHT 0.2 /* the cosine of the tilt of a fall */

enum { MOTORS = 20, READINGS = 30, FALL_BACK_TO_DAMPING = 1 };

/* In the API's order. A joint of robots/digit.xml is at the reading plus the offset, and its torque
 * is the command times the gear. */
static const struct {
  const char *name;
  double gear, offset;
} readings[READINGS] = {
    {"left-hip-roll", 80, 0},
    {"left-hip-yaw", 50, 0},
    {"left-hip-pitch", 16, 0},
    {"left-knee", 16, 0},
    {"left-toe-A", 50, -3 * DEGREE},
    {"left-toe-B", 50, 3 * DEGREE},
    {"right-hip-roll", 80, 0},
    {"right-hip-yaw", 50, 0},
    {"right-hip-pitch", 16, 0},
    {"right-knee", 16, 0},
    {"right-toe-A", 50, 3 * DEGREE},
    {"right-toe-B", 50, -3 * DEGREE},
    {"left-shoulder-roll", 80, 0},
    {"left-shoulder-pitch", 80, 0},
    {"left-shoulder-yaw", 50, 0},
    {"left-elbow", 80, 0},
    {"right-shoulder-roll", 80, 0},
    {"right-shoulder-pitch", 80, 0},
    {"right-shoulder-yaw", 50, 0},
    {"right-elbow", 80, 0},
    {"left-shin", 0, 0},
    {"left-tarsus", 0, 0},
    {"left-toe-pitch", 0, 3.25 * DEGREE},
    {"left-toe-roll", 0, 0},
    {"left-heel-spring", 0, 0},
    {"right-shin", 0, 0},
    {"right-tarsus", 0, 0},
    {"right-toe-pitch", 0, -3.25 * DEGREE},
    {"right-toe-roll", 0, 0},
    {"right-heel-spring", 0, 0},
};

static int find(const char *name, int among) {
  for (int i = 0; i < among; i++)
    if (!strcmp(readings[i].name, name)) return i;
  return -1;
}

const char *adapter_init(adapter *self) {
  memset(self, 0, sizeof *self);
  for (int i = 0; i < WALK_NQ; i++)
    if ((self->reading_of[i] = find(walk_joints[i].name, READINGS)) < 0)
      return "the controller reads a joint that Digit does not measure";
  for (int i = 0; i < WALK_NU; i++)
    if ((self->motor_of[i] = find(walk_actuators[i].name, MOTORS)) < 0 ||
        walk_actuators[i].takes != WALK_TORQUE)
      return "the controller's commands are not the torques of Digit's motors";
  return walk_init(&self->controller) == WALK_OK ? NULL : "the controller cannot start";
}

/* Returns NULL, or why the robot must go to damping. */
static const char *step(adapter *self, const llapi_observation_t *seen) {
  double q[WALK_NQ], v[WALK_NV];
  walk_base base;
  if (seen->error) return "the robot reports an error";
  if (!self->ticks) self->start = self->last = seen->time;
  if (!(fabs(seen->time - self->last) <= STALE)) return "stale data";
  self->last = fmax(self->last, seen->time);
  const double t = seen->time - self->start;
  const long tick = (long)floor(t / WALK_PERIOD + 0.25);
  if (tick < self->ticks) return NULL; /* between ticks, repeated or late */
  self->ticks = tick + 1;

  for (int i = 0; i < WALK_NQ; i++) {
    const int at = self->reading_of[i], is_motor = at < MOTORS;
    q[i] = readings[at].offset +
           (is_motor ? seen->motor.position[at] : seen->joint.position[at - MOTORS]);
    v[i] = is_motor ? seen->motor.velocity[at] : seen->joint.velocity[at - MOTORS];
  }
  const walk_result result =
      walk_step_with_imu(&self->controller, t, q, WALK_NQ, v, WALK_NV, seen->imu.angular_velocity,
                         seen->imu.linear_acceleration, self->u, WALK_NU);
  if (result != WALK_OK) return walk_describe(result);
  walk_estimate(&self->controller, &base);
  const double x = base.quaternion[1], y = base.quaternion[2];
  return 1 - 2 * (x * x + y * y) < LEAST_UPRIGHT ? "the robot has fallen over" : NULL;
}

void adapter_answer(adapter *self, const llapi_observation_t *observation,
                    const llapi_limits_t *limits, llapi_command_t *command) {
  if (!self->stopped) self->stopped = step(self, observation);
  memset(command, 0, sizeof *command);
  command->fallback_opmode = FALL_BACK_TO_DAMPING;
  command->apply_command = true;
  for (int i = 0; i < WALK_NU; i++) {
    const int at = self->motor_of[i];
    const double most = limits->torque_limit[at];
    if (self->stopped)
      command->motors[at].damping = DAMPING_SHARE * limits->damping_limit[at];
    else
      command->motors[at].torque = fmin(fmax(readings[at].gear * self->u[i], -most), most);
  }
}
