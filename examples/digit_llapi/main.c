/* Digit stands, and walks at each velocity that is typed: forward, left and yaw rate.
 * Any other line, or the end of the input, puts it in damping. */
#define _POSIX_C_SOURCE 200809L
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "adapter.h"

static adapter digit;

static void nap(long microseconds) {
  nanosleep(&(struct timespec){.tv_nsec = 1000 * microseconds}, NULL);
}

static void listen_to_the_operator(void) {
  char line[200];
  double velocity[3];
  if (digit.stopped || poll(&(struct pollfd){.fd = 0, .events = POLLIN}, 1, 0) <= 0) return;
  if (!fgets(line, sizeof line, stdin) ||
      sscanf(line, "%lf %lf %lf", velocity, velocity + 1, velocity + 2) != 3 ||
      walk_set(&digit.controller, "command", velocity, 3, NULL) != WALK_OK)
    digit.stopped = "the operator said stop";
}

int main(int argc, char **argv) {
  llapi_observation_t observation;
  llapi_command_t command = {.apply_command = false};
  const char *problem = argc == 2 ? adapter_init(&digit) : "usage: digit ADDRESS";
  if (problem) {
    fprintf(stderr, "%s\n", problem);
    return EXIT_FAILURE;
  }
  setvbuf(stdin, NULL, _IONBF, 0); /* so that `poll` sees every line */
  llapi_init(argv[1]);
  do { /* the robot answers only once it is called */
    llapi_send_command(&command);
    nap(1000);
  } while (llapi_get_observation(&observation) != 1 || !llapi_get_limits());
  const llapi_limits_t limits = *llapi_get_limits();

  /* Without commands, the robot goes to the `fallback_opmode` of the last one. */
  for (int news = 1, has_told = 0; news >= 0 && llapi_connected();
       news = llapi_get_observation(&observation)) {
    if (!news) {
      nap(50);
      continue;
    }
    listen_to_the_operator();
    adapter_answer(&digit, &observation, &limits, &command);
    llapi_send_command(&command);
    if (digit.stopped && !has_told++) fprintf(stderr, "damping: %s\n", digit.stopped);
  }
  fprintf(stderr, "the link is cut\n");
  return EXIT_FAILURE;
}
