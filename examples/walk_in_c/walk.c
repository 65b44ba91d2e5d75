/* Digit walks for 3 s and stops. MuJoCo stands in for the robot's sensors and motors. */
#include <mujoco/mujoco.h>
#include <stdio.h>
#include <stdlib.h>

#include "walk_controller.h"

static walk_controller controller;

static void check(walk_result result) {
  if (result == WALK_OK) return;
  fprintf(stderr, "controller: %s\n", walk_describe(result));
  exit(EXIT_FAILURE);
}

/* The robot's model on a floor, or NULL. */
static mjModel *load(const char *file) {
  char error[1000];
  mjSpec *spec = mj_parseXML(file, NULL, error, sizeof error);
  if (!spec) {
    fprintf(stderr, "%s\n", error);
    return NULL;
  }
  mjsGeom *floor = mjs_addGeom(mjs_findBody(spec, "world"), NULL);
  floor->type = mjGEOM_PLANE;
  floor->size[2] = 1;
  floor->contype = floor->conaffinity = 0x7fffffff;
  floor->condim = 3;
  floor->solref[0] = 0.005;
  mjModel *model = mj_compile(spec, NULL);
  if (!model) fprintf(stderr, "%s\n", mjs_getError(spec));
  mj_deleteSpec(spec);
  return model;
}

/* The controller knows home only in its measured joints. Before the run, a copy of the model holds
 * those there, while its constraints pull the rods and the other joints into place. */
static void assemble(const mjModel *robot, mjData *data) {
  mjModel *model = mj_copyModel(NULL, robot);
  model->opt.disableflags |= mjDSBL_CONTACT | mjDSBL_GRAVITY;
  for (const walk_joint *joint = walk_joints; joint->name; joint++)
    mju_fill(model->dof_armature + model->jnt_dofadr[joint->id], 1e3, joint->nv);
  for (int i = 0; i <= 2000; i++) {
    mj_step(model, data);
    mju_scl(data->qvel, data->qvel, 0.9, model->nv);
    for (const walk_joint *joint = walk_joints; joint->name; joint++) {
      mju_copy(data->qpos + model->jnt_qposadr[joint->id], walk_home + joint->q, joint->nq);
      mju_zero(data->qvel + model->jnt_dofadr[joint->id], joint->nv);
    }
  }
  mj_deleteModel(model);
  data->time = 0;
}

static void measure(const mjModel *model, const mjData *data, double *q, double *v) {
  for (const walk_joint *joint = walk_joints; joint->name; joint++) {
    mju_copy(q + joint->q, data->qpos + model->jnt_qposadr[joint->id], joint->nq);
    mju_copy(v + joint->v, data->qvel + model->jnt_dofadr[joint->id], joint->nv);
  }
}

int main(int argc, char **argv) {
  if (argc != 2) {
    fprintf(stderr, "usage: walk robots/digit.xml\n");
    return EXIT_FAILURE;
  }
  mjModel *model = load(argv[1]);
  if (!model) return EXIT_FAILURE;
  if (model->nu != WALK_NU || model->njnt <= walk_joints[WALK_JOINTS - 1].id) {
    fprintf(stderr, "the controller is for another model\n");
    return EXIT_FAILURE;
  }
  mjData *data = mj_makeData(model);
  assemble(model, data);
  check(walk_init(&controller));

  const int ticks_per_second = (int)(1 / WALK_PERIOD + 0.5);
  for (int tick = 0; tick <= 5 * ticks_per_second; tick++) {
    const double t = tick * WALK_PERIOD;
    const double command[3] = {t > 0.5 && t < 3.5 ? 0.8 : 0, 0, 0}; /* forward, left, yaw rate */
    double q[WALK_NQ], v[WALK_NV];
    measure(model, data, q, v);
    check(walk_set(&controller, "command", command, 3, NULL));
    check(walk_step(&controller, t, q, WALK_NQ, v, WALK_NV, data->ctrl, WALK_NU));
    while (data->time < t + WALK_PERIOD - model->opt.timestep / 2) mj_step(model, data);
    if (tick % ticks_per_second == 0) printf("t = %.0f s: the base is at %.2f %.2f %.2f m\n", t, q[0], q[1], q[2]);
  }
  mj_deleteData(data);
  mj_deleteModel(model);
  return EXIT_SUCCESS;
}
