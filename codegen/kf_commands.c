/* From the resolved y to what each actuator takes: a force, or a servo's set-point. */
#include "kf_linear.h"

/* h holds the friction of a moving joint. One at rest needs it in the direction it should go. */
static double breakaway(const kf_actuator *actuator, double speed, double acceleration) {
  const double most = actuator->friction;
  if (actuator->creep_rate > 0) { /* the rest of clip(D (v̇ + b v)), which is never too much */
    const double in_h = actuator->inertia * actuator->creep_rate * speed;
    return kf_clamp(in_h + actuator->inertia * acceleration, -most, most) -
           kf_clamp(in_h, -most, most);
  }
  const double gain = kf_min(KF_BREAKAWAY, KF_BREAKAWAY_TIME / kf_program.period);
  const double push = gain * actuator->inertia * acceleration;
  const double stuck = kf_max(1 - fabs(speed) / KF_SLIDING_SPEED, 0);
  return stuck * kf_clamp(push, -most, most);
}

/* A loaded spring that is let go at once flings its motor past the no-load speed. */
static double easing(double *s, const double *y, int actuator) {
  double *held = s + KF_AT_EASING + actuator;
  if (!KF_SPRINGS || s[KF_AT_HARDWARE + 1] == 0) return 0;
  *held *= KF_EASING_TIME / (KF_EASING_TIME + kf_program.period);
  if (s[KF_AT_STARTED] != 0 && s[KF_AT_SUDDEN] != 0)
    *held = KF_EASED_SHARE * (*held + s[KF_AT_Y + KF_Y_U + actuator] - y[KF_Y_U + actuator]);
  return *held;
}

static double acceleration_of(int actuator, const double *y) {
  double sum = 0;
  for (int j = 0; j < KF_ND; j++) sum += kf_plant.B[j * KF_NU + actuator] * y[j];
  return sum;
}

/* A servo's set-point is the integral of v̇, offset so that the servo also gives the force u.
 * Its speed leads in a long tick, or the servo's damping would take back part of that force.
 * In a compliant step it follows the measured state, which leaves only the force. */
void kf_write_commands(double *s, const double *y, double dt) {
  const double lead = kf_max(kf_program.period - KF_SHORT_TICK, 0);
  for (int i = 0; i < KF_NU; i++) {
    const kf_actuator *actuator = kf_plant.actuator + i;
    const double *measured = s + KF_AT_ACTUATORS + 2 * i, *bias = actuator->bias;
    double *servo = s + KF_AT_SERVOS + 2 * i;
    double force =
        y[KF_Y_U + i] + breakaway(actuator, s[KF_AT_SPEEDS + actuator->dof], y[actuator->dof]);
    force += actuator->drag * y[actuator->dof] + easing(s, y, i);
    force = kf_clamp(force, actuator->force_range[0], actuator->force_range[1]);
    if (s[KF_AT_STARTED] == 0 || s[KF_AT_COMPLIANT] != 0) {
      kf_copy(servo, measured, 2);
    } else if (bias[1] != 0 || bias[2] != 0) {
      servo[1] += dt * acceleration_of(i, s + KF_AT_Y);
      servo[1] += kf_min(dt * KF_SERVO_LEAK, 1) * (measured[1] - servo[1]);
      servo[0] = kf_clamp(servo[0] + dt * servo[1], measured[0] - KF_SERVO_LAG,
                          measured[0] + KF_SERVO_LAG);
    }
    const double speed = servo[1] + (bias[2] != 0 ? lead * acceleration_of(i, y) : 0);
    const double ctrl = (force - bias[0] - bias[1] * servo[0] - bias[2] * speed) / actuator->gain;
    s[KF_AT_CTRL + i] = kf_clamp(ctrl, actuator->ctrl_range[0], actuator->ctrl_range[1]);
  }
}
