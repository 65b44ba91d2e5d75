/* From the observations of Digit's low-level API to its commands, through an exported controller.
 * It has met only the stand-in beside it, and never a robot. */
#ifndef ADAPTER_H
#define ADAPTER_H

#include "lowlevelapi.h"
#include "walk_controller.h"

typedef struct {
  walk_controller controller;
  int reading_of[WALK_NQ], motor_of[WALK_NU]; /* the API's motors, and then its joints */
  double u[WALK_NU];
  double start, last; /* times of the first and of the latest observation */
  long ticks;
  const char *stopped; /* why it is in damping, for good; or NULL */
} adapter;

/* Returns NULL, or why the controller does not fit Digit. */
const char *adapter_init(adapter *self);

/* Answers one observation. Once `stopped` is set, by it or by the caller, it gives damping. */
void adapter_answer(adapter *self, const llapi_observation_t *observation,
                    const llapi_limits_t *limits, llapi_command_t *command);

#endif
