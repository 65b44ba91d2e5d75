/* It uses no network. Its address is the number of an open socket, at whose other end a simulator
 * answers each command with an observation and the limits: tests/links/test_digit.py. */
#include "lowlevelapi.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

static int simulator = -1;
static bool is_connected;
static llapi_limits_t limits;

static bool take(void *message, size_t size) {
  return recv(simulator, message, size, MSG_WAITALL) == (long)size;
}

void llapi_init(const char *address) {
  char *end;
  simulator = (int)strtol(address, &end, 10);
  if (!*end) return;
  fprintf(stderr, "this was built with the stand-in, which reaches no robot; set LLAPI\n");
  exit(EXIT_FAILURE);
}

int llapi_get_observation(llapi_observation_t *observation) {
  is_connected = take(observation, sizeof *observation) && take(&limits, sizeof limits);
  return is_connected ? 1 : -1;
}

void llapi_send_command(const llapi_command_t *command) {
  send(simulator, command, sizeof *command, 0);
}

const llapi_limits_t *llapi_get_limits(void) { return is_connected ? &limits : NULL; }

bool llapi_connected(void) { return is_connected; }
