/* Replays a run of the Python controller, and fails if this one answers differently. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kfx_controller.h"

/* Of 1 plus the step's largest command. Other processors and flags round differently. */
#define TOLERANCE 1e-5

static kfx_controller controller;
static FILE *file;
static long steps;
static double worst;

static void require(int holds, const char *complaint) {
  if (holds) return;
  fprintf(stderr, "after %ld steps: %s\n", steps, complaint);
  exit(EXIT_FAILURE);
}

static void succeed(kfx_result result) { require(result == KFX_OK, kfx_describe(result)); }

static double number(void) {
  double value = 0;
  require(fscanf(file, "%lf", &value) == 1, "the recording is damaged");
  return value;
}

static int below(int limit) {
  const double value = number();
  require(value >= 0 && value < limit, "the recording is of another controller");
  return (int)value;
}

static void fill(double *values, int count) {
  for (int i = 0; i < count; i++) values[i] = number();
}

static void change(void) {
  const kfx_parameter *changed = kfx_parameters + below(KFX_PARAMETERS);
  const int rates = below(changed->rate_size + 1);
  double values[changed->size + changed->rate_size + 1];
  fill(values, changed->size + rates);
  succeed(kfx_set(&controller, changed->name, values, changed->size, rates ? values + changed->size : NULL));
}

static void ground(void) {
  double patches[8 * KFX_PATCHES + 1] = {0};
  const int count = below(KFX_PATCHES + 1);
  fill(patches, 8 * count);
  succeed(kfx_set_terrain(&controller, patches, count));
}

static void perceive(void) {
  double regions[20 * KFX_REGIONS + 1] = {0};
  const int count = below(KFX_REGIONS + 1);
  fill(regions, 20 * count);
  succeed(kfx_set_regions(&controller, regions, count));
}

static void tick(void) {
  const double t = number();
  double q[KFX_NQ], v[KFX_NV], expected[KFX_NU], u[KFX_NU], imu[6], scale = 1;
  fill(q, KFX_NQ);
  fill(v, KFX_NV);
  fill(imu, 6 * KFX_ESTIMATES);
  fill(expected, KFX_NU);
  succeed(KFX_ESTIMATES ? kfx_step_with_imu(&controller, t, q, KFX_NQ, v, KFX_NV, imu, imu + 3, u, KFX_NU)
                        : kfx_step(&controller, t, q, KFX_NQ, v, KFX_NV, u, KFX_NU));
  for (int i = 0; i < KFX_NU; i++) scale = fmax(scale, 1 + fabs(expected[i]));
  for (int i = 0; i < KFX_NU; i++) {
    const double difference = fabs(u[i] - expected[i]) / scale;
    const int agrees = difference <= TOLERANCE;
    if (!agrees) fprintf(stderr, "%s gets %.9g, not %.9g\n", kfx_actuators[i].name, u[i], expected[i]);
    require(agrees, "the commands differ");
    worst = fmax(worst, difference);
  }
  steps++;
}

static void judge(void) {
  kfx_behavior_status status;
  succeed(kfx_status(&controller, kfx_behaviors[below(KFX_BEHAVIORS)], &status));
  require(status.active == below(2), "other behaviors are active");
  const double error = number();
  require(fabs(status.error - error) <= TOLERANCE * (1 + error), "a behavior's error differs");
}

static void follow(void) {
  kfx_plan_status status;
  succeed(kfx_progress(&controller, &status));
  const char *step = status.step ? status.step : "";
  require(status.done == below(2) && (status.failed != NULL) == below(2), "the plan ends differently");
  require(number() == (double)strlen(step), "the plan is at another step");
  for (; *step; step++) require((unsigned char)*step == below(256), "the plan is at another step");
}

int main(int argc, char **argv) {
  char word[16];
  require(argc == 2 && (file = fopen(argv[1], "r")), "the argument must be a recording");
  succeed(kfx_init(&controller));
  while (fscanf(file, "%15s", word) == 1 && strcmp(word, "end") != 0) {
    if (strcmp(word, "step") == 0) tick();
    else if (strcmp(word, "set") == 0) change();
    else if (strcmp(word, "terrain") == 0) ground();
    else if (strcmp(word, "regions") == 0) perceive();
    else if (strcmp(word, "behavior") == 0) judge();
    else if (strcmp(word, "plan") == 0) follow();
    else require(0, "the recording is damaged");
  }
  require(number() == (double)steps && steps > 0, "the recording is incomplete");
  fclose(file);
  printf("%ld steps match; the largest difference is %.1e\n", steps, worst);
  return EXIT_SUCCESS;
}
