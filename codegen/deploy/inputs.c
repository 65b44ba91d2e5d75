/* The values that the operator, the gamepad and the topics have given to the spec. */
#include <string.h>

#include "kf_deploy.h"

#define MOST_NUMBERS 4096 /* of one input, with its rate */
#define PATCH_SIZE 8
#define TERRAIN KFX_PARAMETERS /* its index, unless the spec has a parameter of that name */

static struct {
  int is_given, count;
  double numbers[MOST_NUMBERS];
} given[KFX_PARAMETERS + 1];

static int index_of(const char *name) {
  for (int i = 0; i < KFX_PARAMETERS; i++)
    if (!strcmp(kfx_parameters[i].name, name)) return i;
  return strcmp(name, "terrain") ? -1 : TERRAIN;
}

int kf_input_size(const char *name) {
  return index_of(name) < 0 ? 0 : kfx_parameters[index_of(name)].size;
}

static kfx_result apply(int index, const double *numbers, int count) {
  const kfx_parameter *input = kfx_parameters + index;
  if (index == TERRAIN)
    return count % PATCH_SIZE ? KFX_BAD_INPUT
                              : kfx_set_terrain(&kf_controller, numbers, count / PATCH_SIZE);
  if (count == input->size) return kfx_set(&kf_controller, input->name, numbers, count, NULL);
  if (count != input->size + input->rate_size) return KFX_BAD_INPUT;
  return kfx_set(&kf_controller, input->name, numbers, input->size, numbers + input->size);
}

const char *kf_set_input(const char *name, const double *numbers, int count) {
  const int index = index_of(name);
  if (index < 0) return kfx_describe(KFX_UNKNOWN_NAME);
  const kfx_result result = count > MOST_NUMBERS ? KFX_BAD_INPUT : apply(index, numbers, count);
  if (result == KFX_BAD_INPUT)
    return "its numbers are too few, too many, not finite or not of its kind";
  if (result != KFX_OK) return kfx_describe(result);
  memcpy(given[index].numbers, numbers, count * sizeof *numbers);
  given[index].count = count;
  given[index].is_given = 1;
  return NULL;
}

void kf_restore_inputs(void) {
  for (int i = 0; i <= TERRAIN; i++)
    if (given[i].is_given) apply(i, given[i].numbers, given[i].count);
}

void kf_forget_inputs(void) {
  for (int i = 0; i <= TERRAIN; i++) given[i].is_given = 0;
}
