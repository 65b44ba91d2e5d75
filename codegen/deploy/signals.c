/* The exported controller, and the one thing that its header does not give: its trace. */
#include "controller.c"

const double *kf_signals_of(const kfx_controller *controller) {
  return kf_shell_of(controller)->core->s;
}
