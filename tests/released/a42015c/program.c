/* Uses every function, field and constant of the header that
 * `kfspec export specs/errand.yaml --name arm` writes. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "arm_controller.h"

#define CHECK(holds) \
  if (!(holds)) failures += 1, printf("line %d: %s\n", __LINE__, #holds)
#define SAME(a, b) ((a) && strcmp(a, b) == 0)

static arm_controller controller;
static int failures;

static const arm_parameter *parameter(const char *name) {
  const arm_parameter *found = arm_parameters;
  while (found->name && !SAME(found->name, name)) found++;
  return found;
}

static void tables(void) {
  const arm_joint *joint = &arm_joints[2];
  const arm_actuator *actuator = &arm_actuators[1];
  int i, aims = 0;

  CHECK(ARM_PERIOD == 0.002 && ARM_HELD_STEPS == 10 && ARM_PATCHES == 0);
  CHECK(ARM_NQ == 4 && ARM_NV == 4 && ARM_NU == 4 && ARM_JOINTS == 4);
  CHECK(SAME(joint->name, "elbow") && joint->id == 2);
  CHECK(joint->q == 2 && joint->nq == 1 && joint->v == 2 && joint->nv == 1);
  CHECK(SAME(actuator->name, "shoulder") && actuator->takes == ARM_TORQUE);
  CHECK(ARM_TORQUE == 0 && ARM_POSITION == 1 && ARM_VELOCITY == 2);
  CHECK(parameter("gain")->size == 1 && parameter("gain")->rate_size == 0);
  CHECK(parameter("ball")->size == 3 && parameter("ball")->rate_size == 3);
  CHECK(!arm_joints[ARM_JOINTS].name && !arm_actuators[ARM_NU].name);
  CHECK(!arm_parameters[ARM_PARAMETERS].name && !arm_behaviors[ARM_BEHAVIORS]);
  for (i = 0; i < ARM_BEHAVIORS; i++) aims += SAME(arm_behaviors[i], "aim");
  CHECK(aims == 1 && fabs(arm_home[1] + 0.6) < 1e-12);
  CHECK(sizeof controller.bytes <= sizeof controller && sizeof controller.alignment == 8);
}

static void results(void) {
  const arm_result all[] = {ARM_OK,        ARM_BAD_INPUT,    ARM_BAD_BEHAVIOR, ARM_NO_SOLUTION,
                            ARM_OPEN_LOOP, ARM_UNKNOWN_NAME, ARM_NOT_READY};
  int i;
  for (i = 0; i < 7; i++) CHECK((int)all[i] == i && strlen(arm_describe(all[i])) > 0);
}

static arm_result step(double t, double *u) {
  const double v[ARM_NV] = {0};
  return arm_step(&controller, t, arm_home, ARM_NQ, v, ARM_NV, u, ARM_NU);
}

int main(void) {
  const double expected[ARM_NU] = {3.85206287, -0.962619309, -3.384860389, -0.237323865};
  const double ball[3] = {2, 0, 1}, rate[3] = {0, 0.1, 0}, zero = 0, soon = 0.01;
  const double patch[8] = {0, 0, 1, 1, 0, 0, 0, 1};
  double u[ARM_NU], held[ARM_NU];
  arm_behavior_status aim;
  arm_plan_status plan;
  int i;

  tables();
  results();
  CHECK(step(0, u) == ARM_NOT_READY);
  CHECK(arm_init(&controller) == ARM_OK);
  CHECK(arm_set(&controller, "ball", ball, 3, rate) == ARM_OK);
  CHECK(arm_set(&controller, "ball", ball, 2, NULL) == ARM_BAD_INPUT);
  CHECK(arm_set(&controller, "nothing", ball, 3, NULL) == ARM_UNKNOWN_NAME);
  CHECK(arm_set_terrain(&controller, patch, 1) != ARM_OK); /* an arm has no gait */

  CHECK(step(0, u) == ARM_OK && !arm_culprit(&controller));
  for (i = 0; i < ARM_NU; i++) CHECK(fabs(u[i] - expected[i]) < 1e-6);
  CHECK(arm_status(&controller, "aim", &aim) == ARM_OK);
  CHECK(aim.active && aim.feasible && fabs(aim.error - 0.1) < 1e-9);
  CHECK(arm_progress(&controller, &plan) == ARM_OK);
  CHECK(SAME(plan.step, "rise") && !plan.done && !plan.failed && !plan.ended && !plan.reason);

  CHECK(arm_set(&controller, "divisor", &zero, 1, NULL) == ARM_OK);
  for (i = 0; i < ARM_HELD_STEPS; i++) {
    CHECK(step(ARM_PERIOD, held) == ARM_BAD_BEHAVIOR && held[1] == u[1]);
  }
  CHECK(step(ARM_PERIOD, held) == ARM_BAD_BEHAVIOR && held[1] == 0);
  CHECK(SAME(arm_culprit(&controller), "aim"));

  CHECK(arm_reset(&controller) == ARM_OK);
  for (i = 0; i < 300; i++) CHECK(step(i * ARM_PERIOD, u) == ARM_OK);
  CHECK(arm_progress(&controller, &plan) == ARM_OK);
  CHECK(plan.done && !plan.step && SAME(plan.ended, "rest") && SAME(plan.reason, "until"));

  CHECK(arm_reset(&controller) == ARM_OK);
  CHECK(arm_set(&controller, "patience", &soon, 1, NULL) == ARM_OK);
  for (i = 0; i < 20; i++) CHECK(step(i * ARM_PERIOD, u) == ARM_OK);
  CHECK(arm_progress(&controller, &plan) == ARM_OK);
  CHECK(SAME(plan.failed, "rise") && SAME(plan.reason, "timeout"));

  if (!failures) puts("all is as it was");
  return failures != 0;
}
